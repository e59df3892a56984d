import type { AppContext, Schema } from '../catalog/declarations.js';
import type { Entity, Field, Relation, Row } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import type { Presenter } from './wire-format.js';

/**
 * What becomes of a member in a document: it is stored, passed over, accepted only while it changes nothing,
 * or refused like a name that does not exist.
 */
export type Input = 'write' | 'ignore' | 'guard' | 'refuse';

export interface MemberBase {
  /** The attribute or relation name. */
  readonly property: string;
  /** The name the caller knows it by. */
  readonly name: string;
  readonly readable: boolean;
  /** Unreadable by its own rules, and not merely left out by a schema. */
  readonly withheld: boolean;
  readonly filterable: boolean;
  readonly sortable: boolean;
  readonly input: Input;
  /** Left out by a controller's `fields`. */
  readonly closed?: boolean;
}

export interface FieldMember extends MemberBase {
  readonly field: Field;
  /** Readable, but loaded only when a query names it: for server code, what a scope or a find hook leaves out. */
  readonly onlyWhenNamed: boolean;
  readonly relation?: undefined;
  readonly present: Presenter | undefined;
  /** What the output has under its name, where a computed key or a schema's `fields` function may put something there. */
  readonly mask?: ((row: Row, context: AppContext) => unknown) | undefined;
  readonly convert: ((input: unknown) => unknown) | undefined;
}

export interface RelationMember extends MemberBase {
  readonly relation: Relation;
  readonly field?: undefined;
}

export type Member = FieldMember | RelationMember;

/** An entity as one kind of caller sees it. */
export class EntityView {
  /** The readable fields, in output order. */
  readonly fields: readonly FieldMember[];
  /** The readable relations. */
  readonly relations: readonly RelationMember[];
  /** The members that the caller can read or send, by public name. */
  readonly byName = new Map<string, Member>();
  /** All members, by attribute or relation name. */
  readonly byProperty = new Map<string, Member>();
  private readonly variants = new Map<string, EntityView>();

  constructor(
    readonly entity: Entity,
    readonly members: readonly Member[],
    readonly schema: Schema,
  ) {
    this.fields = members.filter(
      (member): member is FieldMember => member.readable && member.field !== undefined,
    );
    this.relations = members.filter(
      (member): member is RelationMember => member.readable && member.relation !== undefined,
    );
    for (const member of members) {
      this.byProperty.set(member.property, member);
      if (!isKnown(member)) continue;
      if (this.byName.has(member.name)) {
        throw declarationError(
          `${entity.name}.${member.property}`,
          `A schema gives the name "${member.name}" to two fields. Rename one.`,
        );
      }
      this.byName.set(member.name, member);
    }
  }

  of(field: Field): FieldMember {
    return this.byProperty.get(field.name) as FieldMember;
  }

  /** Whether `name` is one of the schema's computed keys. */
  computes(name: string): boolean {
    return Object.hasOwn(this.schema.computed ?? {}, name);
  }

  /** The same view with only these attributes left, beside the key, the version and the relations. */
  narrowedTo(attributes: readonly string[]): EntityView {
    const { key, version, embedded } = this.entity;
    const stays = (field: Field) =>
      attributes.includes(field.name) || key.includes(field) || field === version;
    return this.mapped((member) => {
      if (member.field)
        return stays(member.field) ? member : { ...member, ...UNREADABLE, input: 'refuse', closed: true };
      const { relation, input, readable } = member;
      // A belongs-to is another way to write its key. As under `hidden`, one that is part of the document stays open.
      const isClosed =
        relation.kind === 'belongsTo' &&
        ![relation.sourceField, ...relation.sourceField.twins].some(stays) &&
        !embedded.has(relation.name);
      return isClosed && input === 'write' ? { ...member, input: readable ? 'guard' : 'refuse' } : member;
    });
  }

  /** The same view without what the model hides by its own means. Server code can still name it. */
  concealing(names: readonly string[], trusted = false): EntityView {
    if (names.length === 0) return this;
    const key = JSON.stringify(names);
    if (!this.variants.has(key)) {
      // A find hook can choose its attributes anew for each call.
      if (this.variants.size >= MOST_VARIANTS) this.variants.clear();
      const conceal = trusted ? unselected : concealed;
      this.variants.set(
        key,
        this.mapped((member) => (names.includes(member.property) ? conceal(member) : member)),
      );
    }
    return this.variants.get(key)!;
  }

  private mapped(change: (member: Member) => Member): EntityView {
    return new EntityView(this.entity, this.members.map(change), this.schema);
  }
}

const MOST_VARIANTS = 32;
const UNREADABLE = { readable: false, filterable: false, sortable: false } as const;

function concealed(member: Member): Member {
  // Accepting a value only while it is unchanged would confirm a guess.
  return {
    ...member,
    ...UNREADABLE,
    withheld: true,
    input: member.input === 'guard' ? 'refuse' : member.input,
  };
}

function unselected(member: Member): Member {
  return member.field ? { ...member, onlyWhenNamed: true } : member;
}

export function isKnown(member: Member): boolean {
  return member.readable || member.input !== 'refuse';
}

/** Server code sees every member under its own name. */
export function trustedView(entity: Entity): EntityView {
  const open = (property: string) =>
    ({
      property,
      name: property,
      readable: true,
      withheld: false,
      filterable: true,
      sortable: true,
      input: 'write',
    }) as const;
  const fields = [...entity.fields.values()].map((field) => ({
    ...open(field.name),
    field,
    onlyWhenNamed: field.excluded,
    present: undefined,
    convert: undefined,
  }));
  const relations = [...entity.relations.values()].map((relation) => ({ ...open(relation.name), relation }));
  return new EntityView(entity, [...fields, ...relations], {});
}

import type { FieldOptions, Schema } from '../catalog/declarations.js';
import { type Entity, type Field, isTimestamp, type Relation } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import type { ResolvedSchema } from './resolve-schema.js';
import { customPresenter, inputConverter, type Presenter } from './wire-format.js';

/**
 * What becomes of a member in a document: it is stored, passed over, accepted only while it changes nothing,
 * or refused like a name that does not exist.
 */
export type Input = 'write' | 'ignore' | 'guard' | 'refuse';

interface MemberBase {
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
}

export interface FieldMember extends MemberBase {
  readonly field: Field;
  readonly relation?: undefined;
  readonly present: Presenter | undefined;
  readonly convert: ((input: unknown) => unknown) | undefined;
}

export interface RelationMember extends MemberBase {
  readonly relation: Relation;
  readonly field?: undefined;
}

export type Member = FieldMember | RelationMember;

/** An entity as one kind of caller sees it. This is the only place where field rules are decided. */
export class EntityView {
  /** The readable fields, in output order. */
  readonly fields: readonly FieldMember[];
  /** The readable relations. */
  readonly relations: readonly RelationMember[];
  /** The members that the caller can read or send, by public name. */
  readonly byName = new Map<string, Member>();
  /** All members, by attribute or relation name. */
  readonly byProperty = new Map<string, Member>();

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
    const { key, version } = this.entity;
    const stays = ({ field }: Member) =>
      !field || attributes.includes(field.name) || key.includes(field) || field === version;
    const closed = { readable: false, filterable: false, sortable: false, input: 'refuse' } as const;
    const members = this.members.map((member) => (stays(member) ? member : { ...member, ...closed }));
    return new EntityView(this.entity, members, this.schema);
  }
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
    present: undefined,
    convert: undefined,
  }));
  const relations = [...entity.relations.values()].map((relation) => ({ ...open(relation.name), relation }));
  return new EntityView(entity, [...fields, ...relations], {});
}

export function callerView(entity: Entity, tags: readonly string[], schema: ResolvedSchema): EntityView {
  const holds = (required: readonly string[] | undefined) =>
    required?.some((tag) => tags.includes(tag)) ?? true;

  const describe = (property: string, rules: FieldOptions, shown: boolean, managed: boolean): MemberBase => {
    const withheld = !shown || Boolean(rules.hidden || rules.writeOnly) || !holds(rules.tags);
    const readable = !withheld && schema.kept.has(property);
    // What cannot be read can be written only where a rule says so in as many words.
    const granted = rules.writeTags
      ? holds(rules.writeTags)
      : readable || (rules.writeOnly && holds(rules.tags));
    const isServers = managed || rules.readOnly;
    const writable = granted && !rules.hidden && !isServers;
    return {
      property,
      name: schema.kept.get(property) || (rules.as ?? property),
      readable,
      withheld,
      filterable: readable && rules.filterable !== false,
      sortable: readable && rules.sortable !== false,
      input: writable ? 'write' : !readable ? 'refuse' : isServers ? 'ignore' : 'guard',
    };
  };

  const order = [...schema.kept.keys()];
  const fields = [...entity.fields.values()].map((field): FieldMember => {
    const isDerived = field.virtual && field.hasGetter && !field.hasSetter;
    const base = describe(field.name, field.rules, !field.excluded, isTimestamp(entity, field) || isDerived);
    return {
      ...base,
      field,
      present: customPresenter(field, base.name, schema),
      convert: inputConverter(field, schema),
    };
  });
  fields.sort((a, b) => order.indexOf(a.property) - order.indexOf(b.property));

  const relations = [...entity.relations.values()].map((relation): RelationMember => {
    const base = describe(relation.name, relation.rules, true, relation.kind === 'custom');
    if (relation.kind !== 'belongsTo' || base.input !== 'write') return { ...base, relation };
    // Pointing a belongs-to elsewhere writes its key, so the key's rules hold for the relation too.
    const { hidden, readOnly, tags: readTags, writeTags } = relation.sourceField.rules;
    const isClosed = !holds(writeTags ?? readTags) || (hidden && !entity.embedded.has(relation.name));
    return { ...base, relation, input: readOnly ? 'ignore' : isClosed ? 'guard' : 'write' };
  });
  return new EntityView(entity, [...fields, ...relations], schema);
}

import type { Type } from '@nestjs/common';
import { getMetadataStorage } from 'class-validator';
import type { Access } from '../../access/access.js';
import { callerView } from '../../access/caller-view.js';
import type { EntityView, FieldMember, RelationMember } from '../../access/entity-view.js';
import type { ResolvedSchema } from '../../access/resolve-schema.js';
import type { Entity, Field, Relation, RelationTree } from '../../catalog/entity.js';
import { isNumeric } from '../../catalog/field-type.js';
import type { Resource } from '../../operations/resource/describe-resource.js';
import { PARTIAL } from '../../query/partial.js';
import { countName } from '../../query/plan/read-plan.js';
import type { Components } from './components.js';
import { getterSchema } from './getter-schema.js';
import { inputTypeSchema, type JsonSchema, listOf, nullable, objectOf, typeSchema } from './json-schema.js';
import { documentedName } from './swagger-metadata.js';

/** An entity at one place in a controller's graph. `title` starts the names of its schemas. */
export interface Level {
  readonly title: string;
  readonly entity: Entity;
  readonly via: Relation | undefined;
  readonly reach?: RelationTree | undefined;
  readonly tree?: RelationTree | undefined;
}

export type InputMode = 'Create' | 'Update';

/** Describes what a controller sends and takes, for a caller who holds every tag. */
export class EntitySchemas {
  constructor(
    private readonly access: Access,
    private readonly resource: Resource,
    private readonly components: Components,
  ) {}

  /** `added` are the keys that the controller gives to top-level rows. */
  row(level: Level, added: Record<string, JsonSchema> = {}): JsonSchema {
    const { entity, via, reach, tree, title } = level;
    const subject = [
      'row',
      entity,
      linkOf(via),
      orNone(reach),
      orNone(tree),
      Object.keys(added).join(),
      this.resource.prune && via,
    ];
    return this.components.refer(subject, `${title}Row`, () => {
      const view = this.view(entity);
      const properties = Object.fromEntries(
        view.fields.map((member) => [member.name, outputSchema(view, member)]),
      );
      for (const name of Object.keys(view.schema.computed ?? {})) properties[name] = { readOnly: true };
      for (const member of view.relations) {
        const { name, property, relation } = member;
        if (!reach?.has(property) && !tree?.has(property)) continue;
        const related = this.row(beneath(level, member));
        properties[name] = relation.many ? listOf(related) : nullable(related);
        if (relation.many && reach?.has(property)) properties[countName(name)] = { type: 'integer' };
      }
      const shown = view.relations.filter(({ name }) => name in properties);
      Object.assign(
        properties,
        partialMark(shown, 'The relations that were cut short. Send it back with them.'),
      );
      const link = entity === via?.target && linkOf(via);
      if (link) properties[link.name] = this.row({ title: `${title}Link`, entity: link, via });
      const pruned = this.resource.prune ? nestingKeys(via, shown) : [];
      const always = view.fields
        .filter(({ field }) => !field.rules.tags && !pruned.includes(field))
        .map(({ name }) => name);
      return objectOf({ ...added, ...properties }, always);
    });
  }

  /** A nested row is described as for its parent's mode, though an update may hold new rows too. */
  input(level: Level, mode: InputMode, dto?: Type): JsonSchema {
    const { entity, via, tree, title } = level;
    const dtoName = dto && documentedName(dto);
    if (dtoName) return this.components.referToClass(dtoName, dto);

    return this.components.refer([mode, entity, via, orNone(tree), dto], `${title}${mode}`, () => {
      const properties: Record<string, JsonSchema> = {};
      const required: string[] = [];
      for (const member of this.view(entity).members) {
        const { name, field, relation } = member;
        if (member.input !== 'write' || (dto && !declares(dto, name))) continue;
        if (relation) {
          if (
            tree?.has(relation.name) ||
            (relation.kind === 'belongsTo' && !isSetBy(via, relation.sourceField))
          )
            properties[name] = this.relatedInput(beneath(level, member), mode);
          continue;
        }
        const isServers = field === entity.version || (field.generated && entity.key.includes(field));
        if (isSetBy(via, field) || (isServers && mode === 'Create')) continue;
        properties[name] = mode === 'Update' ? updateSchema(entity, member) : inputSchema(entity, member);
        if (mode === 'Create' && isRequired(entity, field)) required.push(name);
      }
      const written = this.view(entity).relations.filter(
        ({ name, property }) => name in properties && tree?.has(property),
      );
      if (mode === 'Update')
        Object.assign(
          properties,
          partialMark(written, 'The relations whose other rows are to be left alone.'),
        );
      if (via?.kind === 'manyToMany' && linkOf(via) && entity === via.target)
        properties[via.through.entity.name] = this.link(level);
      return objectOf(properties, required);
    });
  }

  /** The join columns of a many-to-many. */
  link({ title, via }: Level, dto?: Type): JsonSchema {
    if (via?.kind !== 'manyToMany') return objectOf({});
    return this.input({ title: `${title}Link`, entity: via.through.entity, via }, 'Update', dto);
  }

  /** The value of a relation in a document: rows to write, or keys to point at. */
  relatedInput(level: Level, mode: InputMode): JsonSchema {
    const { via, tree } = level;
    const written = () => this.input(level, mode);
    const isWritten = tree && (via!.kind !== 'manyToMany' || via!.writesTargets || via!.matchBy.length > 0);
    const member =
      via!.kind === 'owned'
        ? written()
        : { anyOf: [...this.pointers(level), ...(isWritten ? [written()] : [])] };
    return via!.many ? listOf(member) : nullable(member);
  }

  view(entity: Entity): EntityView {
    const members = [...entity.fields.values(), ...entity.relations.values()];
    const tags = members.flatMap(({ rules }) => [...(rules.tags ?? []), ...(rules.writeTags ?? [])]);
    const widest = callerView(entity, tags, this.access.view(entity, []).schema as ResolvedSchema);
    return this.resource.callerOptions.narrow?.(widest) ?? widest;
  }

  /** An object with the key, or the bare key. */
  private pointers(level: Level): JsonSchema[] {
    const { entity, via } = level;
    const view = this.view(entity);
    const shown = entity.key.map((field) => view.of(field)).filter(({ readable }) => readable);
    const key = Object.fromEntries(shown.map(({ name, field }) => [name, typeSchema(field.type)]));
    const link = linkOf(via);
    const object = objectOf({ ...key, ...(link && { [link.name]: this.link(level) }) }, Object.keys(key));
    return entity.key.length === 1 ? [object, typeSchema(entity.key[0]!.type)] : [object];
  }
}

export function capitalized(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

function beneath({ title, reach, tree }: Level, { name, property, relation }: RelationMember): Level {
  return {
    title: title + capitalized(name),
    entity: relation.target,
    via: relation,
    reach: reach?.get(property)?.children,
    tree: tree?.get(property)?.children,
  };
}

function partialMark(relations: readonly RelationMember[], description: string): Record<string, JsonSchema> {
  return relations.length > 0 ? { [PARTIAL]: { ...listOf({ type: 'string' }), description } } : {};
}

/** The foreign keys that `prune` may leave out of a row. */
function nestingKeys(via: Relation | undefined, shown: readonly RelationMember[]): Field[] {
  const keys = shown.flatMap(({ relation }) => (relation.kind === 'belongsTo' ? relation.sourceField : []));
  if (via?.kind === 'manyToMany') return [...keys, via.through.toSource, via.through.toTarget];
  return via?.kind === 'owned' ? [...keys, via.targetField] : keys;
}

function orNone(tree: RelationTree | undefined): RelationTree | undefined {
  return tree?.size ? tree : undefined;
}

function linkOf(via: Relation | undefined): Entity | undefined {
  return via?.kind === 'manyToMany' && via.through.hasPayload ? via.through.entity : undefined;
}

/** Whether a row's place beneath its parent decides this field. */
function isSetBy(via: Relation | undefined, field: Field): boolean {
  if (via?.kind === 'owned') return field === via.targetField || field === via.position;
  return (
    via?.kind === 'manyToMany' && [via.through.toSource, via.through.toTarget, via.position].includes(field)
  );
}

/** A foreign key can come through its relation instead. */
function isRequired(entity: Entity, field: Field): boolean {
  return (
    !field.nullable &&
    !field.hasDefault &&
    !field.filledByDatabase &&
    !entity.foreignKeys.some((key) => key.field === field)
  );
}

function declares(dto: Type, name: string): boolean {
  const rules = getMetadataStorage().getTargetValidationMetadatas(dto, '', true, false);
  return rules.some(({ propertyName }) => propertyName === name);
}

function outputSchema({ schema, entity }: EntityView, { field, name }: FieldMember): JsonSchema {
  const { format } = field.rules;
  const perField = schema.propertyFormat?.[field.name] ?? schema.propertyFormat?.[name];
  if (typeof format === 'function' || perField || schema.formatter) return labelled(field, {});
  const pattern = format ?? (field.type.kind === 'timestamp' ? schema.dateFormat : undefined);
  if (pattern) return labelled(field, { type: 'string', description: `As ${pattern}.` });
  return labelled(field, field.hasGetter ? getterSchema(entity, field) : typeSchema(field.type));
}

function inputSchema(entity: Entity, { field }: FieldMember): JsonSchema {
  if (typeof field.rules.parse === 'function') return labelled(field, {});
  return labelled(
    field,
    field.hasGetter && field.hasSetter ? getterSchema(entity, field) : inputTypeSchema(field.type),
  );
}

/** A quantity can also be changed in place. */
function updateSchema(entity: Entity, member: FieldMember): JsonSchema {
  const { field } = member;
  const names = entity.key.includes(field) || entity.foreignKeys.some((key) => key.field === field);
  if (!isNumeric(field.type) || field.virtual || field.rules.parse || names || field === entity.version)
    return inputSchema(entity, member);
  const value = inputTypeSchema(field.type);
  return labelled(field, { anyOf: [value, objectOf({ increment: value })] });
}

function labelled({ rules: { label }, nullable: mayBeNull }: Field, schema: JsonSchema): JsonSchema {
  return { ...(mayBeNull ? nullable(schema) : schema), ...(label && { title: label }) };
}

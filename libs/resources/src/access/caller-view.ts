import type { FieldOptions } from '../catalog/declarations.js';
import {
  type BelongsToRelation,
  type Entity,
  type Field,
  isTimestamp,
  type Relation,
  type Row,
} from '../catalog/entity.js';
import {
  EntityView,
  type FieldMember,
  type Input,
  type MemberBase,
  type RelationMember,
} from './entity-view.js';
import type { ResolvedSchema } from './resolve-schema.js';
import { customPresenter, inputConverter } from './wire-format.js';

/** Applies `@Field` and a schema for a caller with these tags. This is the only place where field rules are decided. */
export function callerView(entity: Entity, tags: readonly string[], schema: ResolvedSchema): EntityView {
  const holds: Holds = (required) => required?.some((tag) => tags.includes(tag)) ?? true;

  const order = [...schema.kept.keys()];
  const fields = [...entity.fields.values()].map((field): FieldMember => {
    const shown = !field.excluded || field.rules.hidden === false;
    const base = [field, ...field.twins]
      .map(({ rules }) =>
        describeMember({ name: field.name, rules }, shown, isServers(entity, field), holds, schema),
      )
      .reduce(stricter);
    return {
      ...base,
      input: base.input === 'write' ? keyInput(entity, field, base.readable, holds) : base.input,
      field,
      onlyWhenNamed: false,
      present: customPresenter(field, base.name, schema),
      mask: maskOf(base.name, schema),
      convert: inputConverter(field, schema),
    };
  });
  fields.sort((a, b) => order.indexOf(a.property) - order.indexOf(b.property));

  const relations = [...entity.relations.values()].map((relation): RelationMember => {
    const base = describeMember(relation, true, relation.kind === 'custom', holds, schema);
    const pointsElsewhere = relation.kind === 'belongsTo' && base.input === 'write';
    return { ...base, input: pointsElsewhere ? belongsToInput(relation, holds) : base.input, relation };
  });
  return new EntityView(entity, [...fields, ...relations], schema);
}

function maskOf(name: string, { computed, fields }: ResolvedSchema): FieldMember['mask'] {
  if (computed && Object.hasOwn(computed, name)) return computed[name];
  return typeof fields === 'function' ? (row, context) => (fields(row, context) as Row)[name] : undefined;
}

/** Whether the caller has one of these tags, or none is required. */
type Holds = (required: readonly string[] | undefined) => boolean;

function isServers(entity: Entity, field: Field): boolean {
  return isTimestamp(entity, field) || (field.virtual && field.hasGetter && !field.hasSetter);
}

function describeMember(
  { name: property, rules }: Pick<Field | Relation, 'name' | 'rules'>,
  shown: boolean,
  managed: boolean,
  holds: Holds,
  schema: ResolvedSchema,
): MemberBase {
  const withheld = !shown || Boolean(rules.hidden || rules.writeOnly) || !holds(rules.tags);
  const readable = !withheld && schema.kept.has(property);
  // What cannot be read can be written only where a rule says so in as many words.
  const granted = rules.writeTags
    ? holds(rules.writeTags)
    : readable || (rules.writeOnly && holds(rules.tags));
  const ignored = managed || rules.readOnly;
  const writable = granted && !rules.hidden && !ignored;
  return {
    property,
    name: schema.kept.get(property) || (rules.as ?? property),
    readable,
    withheld,
    filterable: readable && rules.filterable !== false,
    sortable: readable && rules.sortable !== false,
    input: writable ? 'write' : !readable ? 'refuse' : ignored ? 'ignore' : 'guard',
  };
}

/** Attributes that share a column are two names for one value, so the rules of each hold for the other. */
function stricter(own: MemberBase, twin: MemberBase): MemberBase {
  const readable = own.readable && twin.readable;
  const inputs = [own.input, twin.input];
  const unwritten = !readable ? 'refuse' : inputs.includes('ignore') ? 'ignore' : 'guard';
  return {
    ...own,
    readable,
    withheld: own.withheld || twin.withheld,
    filterable: own.filterable && twin.filterable,
    sortable: own.sortable && twin.sortable,
    input: inputs.every((input) => input === 'write') ? 'write' : unwritten,
  };
}

// A belongs-to and its key are two ways to write one column, so the write rules of each hold for the other.

function belongsToInput({ source, name, sourceField }: BelongsToRelation, holds: Holds): Input {
  const rules = [sourceField, ...sourceField.twins].map((field) => field.rules);
  if (rules.some(({ readOnly }) => readOnly)) return 'ignore';
  const isOpen = ({ hidden, tags, writeTags }: FieldOptions) =>
    holds(writeTags ?? tags) && (!hidden || source.embedded.has(name));
  return rules.every(isOpen) ? 'write' : 'guard';
}

function keyInput(entity: Entity, field: Field, readable: boolean, holds: Holds): Input {
  const rules = [...entity.relations.values()].flatMap((relation) =>
    relation.kind === 'belongsTo' && relation.sourceField.column === field.column ? relation.rules : [],
  );
  const ignored = rules.some(({ readOnly }) => readOnly);
  if (!ignored && rules.every(({ writeTags }) => holds(writeTags))) return 'write';
  return !readable ? 'refuse' : ignored ? 'ignore' : 'guard';
}

import type { FieldMember } from '../../access/entity-view.js';
import type { ManyToManyRelation, Relation } from '../../catalog/entity.js';
import { type FieldType, isNumeric, isOrdered } from '../../catalog/field-type.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorAt } from '../../errors/resource-error.js';
import { unknownName } from '../../errors/suggest.js';
import { isRecord } from '../../sql/values/misfit.js';
import { checkFilter } from '../filter/check-filter.js';
import { ALWAYS, COUNT_TYPE } from '../filter/condition.js';
import { invalidQuery, NameResolver } from '../filter/name-resolver.js';
import { type Aggregate, aggregateFunctions } from './aggregate-plan.js';
import { leadsTo, linkNamed, linksOf } from './join-columns.js';
import { listOf } from './query-parts.js';
import { countName } from './read-plan.js';

const MOST_NAMES = 32;
const NAME = /^\p{L}[\p{L}\p{N}_]{0,62}$/u;

const BIGINT: FieldType = { kind: 'bigint', key: 'BIGINT', sql: 'BIGINT' };
const NUMERIC: FieldType = {
  kind: 'decimal',
  key: 'DECIMAL',
  sql: 'NUMERIC',
  precision: undefined,
  scale: 0,
};
const DOUBLE: FieldType = { kind: 'float', key: 'DOUBLE PRECISION', sql: 'DOUBLE PRECISION', single: false };

const extremes = ['text', 'enum', 'timestamp', 'date', 'time'];

/** The entries of `aggregates` or `groupBy`, whose names the query chooses. Merged includes give a list of objects. */
export function namedEntries(given: unknown, pointer: string): [name: string, value: unknown, at: string][] {
  const parts = listOf(given);
  if (!parts.every(isRecord)) throw invalidQuery(pointer, 'Expected an object, with a name for each value.');
  const entries = parts.flatMap((part) => Object.entries(part));
  if (entries.length > MOST_NAMES)
    throw errorAt('limit_exceeded', pointer, `At most ${MOST_NAMES} can be named.`);
  return entries.map(([name, value], index) => {
    const at = pointerTo(pointer, name);
    if (!NAME.test(name) || name in Object.prototype)
      throw invalidQuery(at, 'A name is a letter and then up to 62 letters, digits or underscores.');
    if (entries.findIndex(([other]) => other === name) < index)
      throw invalidQuery(at, `"${name}" is named twice.`);
    return [name, value, at];
  });
}

/** The aggregates that each row of a read gets, over its own lists. */
export function checkRowAggregates(
  resolver: NameResolver,
  given: unknown,
  pointer: string,
  via?: Relation,
): Aggregate[] {
  return namedEntries(given, pointer).map(([name, definition, at]) => {
    if (isTaken(resolver, name, via))
      throw invalidQuery(at, `A row already has "${name}". Choose another name.`);
    const aggregate = checkAggregate(resolver, name, definition, at);
    if (!aggregate.rows.some(({ many }) => many))
      throw invalidQuery(at, 'An aggregate of one row must go through one of its lists.');
    return aggregate;
  });
}

function isTaken({ view }: NameResolver, name: string, via: Relation | undefined): boolean {
  return (
    view.computes(name) ||
    (via?.kind === 'manyToMany' && name === via.through.entity.name) ||
    view.members.some(
      (member) =>
        member.readable &&
        [member.name, member.property].some(
          (own) => name === own || (member.relation?.many && name === countName(own)),
        ),
    )
  );
}

export function checkAggregate(
  root: NameResolver,
  name: string,
  definition: unknown,
  pointer: string,
): Aggregate {
  const { filter, ...rest } = isRecord(definition) ? definition : {};
  const [entry, ...others] = Object.entries(rest);
  if (!entry || others.length > 0)
    throw invalidQuery(pointer, `Expected one of ${aggregateFunctions.join(', ')}, and perhaps a filter.`);
  const at = pointerTo(pointer, entry[0]);
  const take = aggregateFunctions.find((known) => known === entry[0]);
  if (!take)
    throw invalidQuery(at, unknownName('aggregate', entry[0], aggregateFunctions), 'unknown_operator');
  const conditionOn = (covered: NameResolver) =>
    Object.hasOwn(definition as object, 'filter')
      ? checkFilter(covered, filter, pointerTo(pointer, 'filter'))
      : ALWAYS;

  if (take === 'count') {
    const isOwn = entry[1] === true || (entry[1] === 'true' && !root.find('true'));
    const { path, resolvers } = follow(root, isOwn ? [] : stepsOf(entry[1], at), at);
    return {
      name,
      take,
      rows: path,
      value: undefined,
      condition: conditionOn(resolvers.at(-1)!),
      type: COUNT_TYPE,
    };
  }

  const { path, resolvers, member, linked } = checkValuePath(root, entry[1], at);
  const { field } = member;
  if (take === 'min' || take === 'max') checkShownAsStored(root, member, at);
  const type = resultType(take, field.type);
  if (!type) throw invalidQuery(at, `"${member.name}" has no ${take}: its type is ${field.type.key}.`);
  // It covers the rows of the last list on its path. What follows only finds a value for each of them.
  const covered = path.findLastIndex(({ many }) => many) + 1;
  const value = { path: path.slice(covered), field };
  const condition = conditionOn(resolvers[covered]!);
  return {
    name,
    take,
    rows: path.slice(0, covered),
    value,
    condition: linked ? leadsTo(linked, condition) : condition,
    type,
  };
}

/**
 * A dotted path to a stored field, every step of which the caller may filter on. For a join column, such as
 * `tags.PostTag.weight`, the path ends in the links of the many-to-many that is `linked`.
 */
export function checkValuePath(root: NameResolver, given: unknown, pointer: string) {
  const steps = stepsOf(given, pointer);
  const { path, resolvers } = follow(root, steps.slice(0, -2), pointer);
  const holder = steps.at(-2);
  const link = resolvers.at(-1)!.find(holder ?? '') ? undefined : linkNamed(path.at(-1), holder);
  const linked = link && (path.pop() as ManyToManyRelation);
  if (linked) path.push(linksOf(linked));
  else if (holder !== undefined) {
    const last = follow(resolvers.at(-1)!, [holder], pointer);
    path.push(...last.path);
    resolvers.push(last.resolvers[1]!);
  }

  const end = link ? new NameResolver(root.checking, link, new Map()) : resolvers.at(-1)!;
  const member = end.member(steps.at(-1)!, pointer);
  if (!member.field) throw invalidQuery(pointer, `"${member.name}" is a relation. Name one of its fields.`);
  // A computed key of the same name is shown in its place.
  const isMasked = end.view.computes(member.name) && member.field.rules.filterable !== true;
  if (!member.filterable || member.field.virtual || isMasked) throw notAggregable(member.name, pointer);
  return { path, resolvers, member, linked };
}

/** The database knows nothing of getters, so a group or an extreme would show a caller the text that one masks. */
export function checkShownAsStored(
  { checking }: NameResolver,
  { field, name }: FieldMember,
  pointer: string,
): void {
  const mayMask = field.hasGetter && !isNumeric(field.type) && field.rules.filterable !== true;
  if (mayMask && !checking.caller.trusted) throw notAggregable(name, pointer);
}

function stepsOf(path: unknown, pointer: string): string[] {
  if (typeof path !== 'string') throw invalidQuery(pointer, 'Expected a name or a dotted path.');
  return path.split('.');
}

/** `resolvers` has the root's, and then that of each relation's target. */
function follow(root: NameResolver, steps: readonly string[], pointer: string) {
  const [path, resolvers] = [[] as Relation[], [root]];
  for (const step of steps) {
    const { relation, filterable } = resolvers.at(-1)!.relation(step, pointer);
    if (!filterable) throw notAggregable(step, pointer);
    path.push(relation);
    resolvers.push(resolvers.at(-1)!.into(relation, pointer));
  }
  return { path, resolvers };
}

function notAggregable(name: string, pointer: string) {
  return invalidQuery(pointer, `"${name}" cannot be aggregated or grouped on.`, 'not_filterable');
}

/** What PostgreSQL gives, or undefined when it cannot take this of the type. */
function resultType(take: Aggregate['take'], type: FieldType): FieldType | undefined {
  if (take === 'countDistinct') return isOrdered(type) ? COUNT_TYPE : undefined;
  // Sequelize has no name for an interval, so an entity may call one text.
  if (type.rounding?.of === 'interval' || /^interval[^[]*$/i.test(type.sql)) return type;
  if (take === 'min' || take === 'max')
    return isNumeric(type) || extremes.includes(type.kind) ? type : undefined;
  if (!isNumeric(type)) return undefined;
  if (type.kind === 'float') return DOUBLE;
  return type.kind === 'integer' && take === 'sum' ? BIGINT : NUMERIC;
}

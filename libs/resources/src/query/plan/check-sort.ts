import { isDeepStrictEqual } from 'node:util';
import type { FindOptions } from 'sequelize';
import { mayBeMasked } from '../../access/masking.js';
import type { Entity, Field, Relation } from '../../catalog/entity.js';
import { isOrdered } from '../../catalog/field-type.js';
import { pointerTo } from '../../errors/pointer.js';
import { modelFacts } from '../../sequelize/models.js';
import { isRecord } from '../../sql/values/misfit.js';
import { COUNT_TYPE } from '../filter/condition.js';
import { invalidQuery, type NameResolver } from '../filter/name-resolver.js';
import { type Aggregate, isZeroWhenEmpty, pathOf } from './aggregate-plan.js';
import { countName, type Direction, type Ranking, type SortTerm } from './read-plan.js';
import { identifiesRows } from './unique-keys.js';

/** What a term sorts on, before it has a direction. */
type Sortable = Omit<SortTerm, 'descending' | 'nullsFirst'>;

interface SortOptions {
  readonly via?: Relation | undefined;
  readonly ranking?: Ranking | undefined;
  readonly byCursor?: boolean | undefined;
  readonly aggregates?: readonly Aggregate[];
  /** In place of the default scope. */
  readonly scope?: FindOptions | undefined;
}

const MOST_TERMS = 16;

/** The caller's sort, or else the natural one, followed by whatever makes the order total. */
export function checkSort(
  resolver: NameResolver,
  entries: readonly unknown[],
  pointer: string,
  options: SortOptions = {},
): SortTerm[] {
  const { via, byCursor, aggregates = [] } = options;
  if (entries.length > MOST_TERMS) {
    throw invalidQuery(pointer, `A sort can name at most ${MOST_TERMS} fields.`);
  }
  const chosen =
    entries.length > 0
      ? entries.map((entry, index) => checkTerm(resolver, aggregates, entry, pointerTo(pointer, index)))
      : naturalOrder(resolver, options);
  const terms = [...chosen, ...keyOrder(resolver, chosen), ...linkOrder(resolver, via, byCursor)];
  return terms.filter((term, index) => terms.findIndex(({ id }) => id === term.id) === index);
}

/** Whether a list that has positions is sorted in another way than by them. */
export function defiesPositions(resolver: NameResolver, via: Relation, sort: readonly SortTerm[]): boolean {
  if (via.kind === 'custom' || !via.position) return false;
  return !isDeepStrictEqual(orderOf(sort), orderOf(checkSort(resolver, [], '', { via })));
}

/** What tells one sort from another. Cursors hold a hash of it. */
export function orderOf(sort: readonly SortTerm[]): unknown[] {
  return sort.map(({ id, descending, nullsFirst }) => [id, descending, nullsFirst]);
}

function directed(sortable: Sortable, descending = false, nullsFirst = descending): SortTerm {
  const { subject, id, name, type, convert, nullable } = sortable;
  return {
    subject,
    id,
    name,
    type,
    convert,
    nullable,
    descending,
    nullsFirst: nullable ? nullsFirst : descending,
  };
}

function checkTerm(
  resolver: NameResolver,
  aggregates: readonly Aggregate[],
  entry: unknown,
  pointer: string,
): SortTerm {
  const { name, descending, nullsFirst } = parseSortEntry(entry, pointer);
  const aggregate = aggregates.find((candidate) => candidate.name === name);
  const sortable = aggregate ? aggregateTerm(aggregate) : checkName(resolver, name, pointer);
  return directed(sortable, descending, nullsFirst);
}

function aggregateTerm(aggregate: Aggregate): Sortable {
  const { name, take, type, value } = aggregate;
  const id = `(${take}).${[...pathOf(aggregate), ...(value ? [value.field] : [])].map((step) => step.name).join('.')} ${name}`;
  return { subject: { kind: 'aggregate', aggregate }, id, name, type, nullable: !isZeroWhenEmpty(aggregate) };
}

export function parseSortEntry(entry: unknown, pointer: string): Direction & { name: string } {
  if (typeof entry === 'string') {
    const descending = entry.startsWith('-');
    return { name: entry.replace(/^[+-]/, ''), descending, nullsFirst: descending };
  }
  const { field, direction = 'asc', nulls, ...others } = isRecord(entry) ? entry : {};
  const isWellFormed =
    (direction === 'asc' || direction === 'desc') &&
    (nulls === undefined || nulls === 'first' || nulls === 'last');
  if (typeof field !== 'string' || !isWellFormed || Object.keys(others).length > 0) {
    throw invalidQuery(
      pointer,
      "Expected a field name, or { field, direction: 'asc' | 'desc', nulls: 'first' | 'last' }.",
    );
  }
  const descending = direction === 'desc';
  return { name: field, descending, nullsFirst: nulls ? nulls === 'first' : descending };
}

function checkName(root: NameResolver, name: string, pointer: string): Sortable {
  const unsortable = (what: string, why = '') =>
    invalidQuery(pointer, `"${what}" cannot be sorted on.${why}`, 'not_sortable');

  const counted = root.find(name) ? undefined : root.find(name.replace(/Count$/, ''));
  if (counted?.relation?.many) {
    const { relation } = counted;
    if (!counted.sortable) throw unsortable(name);
    root.into(relation, pointer);
    const id = countName(relation.name);
    return { subject: { kind: 'count', relation }, id, name, type: COUNT_TYPE, nullable: false };
  }

  const steps = name.split('.');
  const path: Relation[] = [];
  let resolver = root;
  for (const step of steps.slice(0, -1)) {
    const { relation, sortable } = resolver.relation(step, pointer);
    if (!sortable || relation.many) throw unsortable(step, relation.many ? ' It is a list.' : '');
    path.push(relation);
    resolver = resolver.into(relation, pointer);
  }
  const { field, sortable } = resolver.member(steps.at(-1)!, pointer);
  if (!field || !sortable || field.virtual || !isOrdered(field.type)) throw unsortable(name);
  return { ...fieldAlong(resolver, path, field), name };
}

/** `resolver` is where `path` ends. */
function fieldAlong({ view }: NameResolver, path: readonly Relation[], field: Field): Sortable {
  const { name, readable, convert } = view.of(field);
  return {
    subject: { kind: 'field', path, field },
    id: [...path, field].map((step) => step.name).join('.'),
    name: readable ? name : undefined,
    type: field.type,
    convert,
    nullable: field.nullable || path.length > 0,
  };
}

function linkField({ checking }: NameResolver, link: Entity, field: Field): Sortable {
  const { name, readable } = checking.caller.view(link).of(field);
  return {
    subject: { kind: 'link', field },
    id: `(link).${field.name}`,
    name: readable ? `${link.name}.${name}` : undefined,
    type: field.type,
    nullable: field.nullable,
  };
}

/** Best match first in a search; else a named scope's `order`; else a list's `position`; else the default scope's `order`. */
function naturalOrder(resolver: NameResolver, { via, ranking, scope }: SortOptions): SortTerm[] {
  if (ranking) return [directed(rankOf(ranking), true)];
  if (!scope?.order && via && via.kind !== 'custom' && via.position) {
    const { position } = via;
    return [
      directed(
        via.kind === 'manyToMany'
          ? linkField(resolver, via.through.entity, position)
          : fieldAlong(resolver, [], position),
      ),
    ];
  }

  const { order } = scope ?? modelFacts(resolver.entity.model).defaultScope;
  return (Array.isArray(order) ? order : []).flatMap((item) => {
    const [name, direction = ''] = [item].flat() as unknown[];
    const field = resolver.entity.columns.find((column) => column.name === name || column.column === name);
    if (!field || typeof direction !== 'string') return [];
    // Under a to-one relation the order only picks the row, which must be the same for every caller.
    if (via?.many !== false && wouldReveal(resolver, field)) return [];
    const descending = /^desc/i.test(direction);
    const nullsFirst = /nulls/i.test(direction) ? /first/i.test(direction) : descending;
    return directed(fieldAlong(resolver, [], field), descending, nullsFirst);
  });
}

/** Whether an order by this field would tell the caller what neither the rows nor a sort of their own can. */
function wouldReveal({ view }: NameResolver, field: Field): boolean {
  const member = view.of(field);
  return !member.readable || (!member.sortable && mayBeMasked(view, member));
}

function rankOf({ rank }: Ranking): Sortable {
  const type = { kind: 'float', key: 'DOUBLE PRECISION', sql: 'DOUBLE PRECISION', single: false } as const;
  return { subject: { kind: 'rank', rank }, id: '(rank)', name: '(rank)', type, nullable: false };
}

/** The primary key. One that a cursor must not hold is left out where the terms before it leave no ties. */
function keyOrder(resolver: NameResolver, chosen: readonly SortTerm[]): SortTerm[] {
  const terms = resolver.entity.key.map((field) => directed(fieldAlong(resolver, [], field)));
  const isHidden = terms.some(({ name }) => name === undefined);
  return isHidden && leavesNoTies(resolver.entity, chosen) ? [] : terms;
}

/**
 * Where a pair is linked twice, the target's key does not tell its rows apart. Sequelize declares a pair unique by
 * default, whatever the table allows, so links that show columns are ordered even then, unless a cursor must hold them.
 */
function linkOrder(resolver: NameResolver, via: Relation | undefined, byCursor = false): SortTerm[] {
  if (via?.kind !== 'manyToMany') return [];
  const { entity, toSource, toTarget, scope, hasPayload } = via.through;
  const fixed = entity.columns.filter(({ name }) => Object.hasOwn(scope?.values ?? {}, name));
  const pair = [toSource, toTarget, ...fixed];
  const by = (fields: readonly Field[]) =>
    fields.map((field) => directed(linkField(resolver, entity, field)));
  if (byCursor || !hasPayload) return identifiesRows(entity, pair) ? [] : by(entity.key);

  const beyondPair = (fields: readonly Field[]) => fields.filter((field) => !pair.includes(field));
  if (beyondPair(entity.key).length > 0) return by(beyondPair(entity.key));
  const view = resolver.checking.caller.view(entity);
  return by(beyondPair(entity.columns).filter((field) => view.of(field).readable && isOrdered(field.type)));
}

/** Nulls repeat in a unique index, so only NOT NULL columns count. */
export function leavesNoTies(entity: Entity, terms: readonly SortTerm[]): boolean {
  const fields = terms.flatMap(({ subject, nullable }) =>
    subject.kind === 'field' && !nullable ? subject.field : [],
  );
  return identifiesRows(entity, fields);
}

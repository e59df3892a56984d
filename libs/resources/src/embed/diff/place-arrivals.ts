// A row can arrive in a parent's list without being listed: it is restored, or is given the parent's key.
import type { Entity, Field, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { NONE } from '../../collections/lists.js';
import { realColumn } from '../../database/real-table.js';
import { notDeletedSql, scopeSql } from '../../query/rules/scope-sql.js';
import { isExpression } from '../../sequelize/query-generator.js';
import type { Cells } from '../../sql/send.js';
import { and, column, FALSE, raw, type Sql, sql, tableAs } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { identityOf, rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import { hasValues, holderOf } from '../state/holder.js';
import { loadRows } from '../state/load-rows.js';
import type { Matches } from '../state/matches.js';
import { isEmbedded, type OwningRelation, owningRelations } from '../state/owners.js';
import { lockSql } from '../state/select-locked.js';
import { isSoftDeleted } from '../state/soft-deleted.js';
import type { WriteState } from '../state/write-state.js';
import { appendRows } from './append-rows.js';

/** The rows that arrive under one parent, and what is stored there. */
interface Arrival {
  readonly relation: OwningRelation;
  readonly rows: readonly Change[];
  /** The highest position, or -1. Undefined for a parent without rows. */
  last?: number;
  hasUnplaced?: boolean;
  /** The positions of restored rows that others have taken meanwhile. */
  taken?: readonly string[];
}

/** Gives such rows a position of their own, and refuses to restore a has-one beside its replacement. False if there are none. */
export async function placeArrivals(
  state: WriteState,
  changes: readonly Change[],
  matches: Matches,
): Promise<boolean> {
  const arrivals: Arrival[] = [];
  for (const [entity, group] of groupBy(changes, (change) => change.entity))
    for (const relation of owningRelations(entity))
      arrivals.push(...arrivalsIn(state, relation, group, matches));
  if (arrivals.length === 0) return false;

  await survey(state, arrivals);
  for (const [relation, group] of groupBy(arrivals, (arrival) => arrival.relation)) {
    if (!relation.position) refuseSecond(state, group);
    else await place(state, relation, group, changes);
  }
  return true;
}

function arrivalsIn(
  state: WriteState,
  relation: OwningRelation,
  rows: readonly Change[],
  matches: Matches,
): Arrival[] {
  const { position } = relation;
  if (!position && !holdsOne(relation)) return [];
  const { entity, field, scope } = holderOf(relation);
  const joins = ({ stored, dirty, fate }: Change) =>
    fate === 'kept' && (!stored || dirty.some((one) => one === field || one.name in (scope?.values ?? {})));
  const candidates = rows.filter(
    (row) => row.fate === 'restored' || (position && joins(row) && !hasOwnPosition(state, row, position)),
  );
  if (candidates.length === 0) return [];

  const listed = listedRows(matches, relation);
  const arriving = candidates.filter((row) => !listed.has(row) && hasValues(entity, row.row, scope?.values));
  const byParent = groupBy(arriving, (row) => parentOf(row, field));
  byParent.delete(undefined);
  return [...byParent.values()].map((group) => ({ relation, rows: group }));
}

/** A has-one beside a list on the same key only picks one of that list's rows. */
function holdsOne(relation: OwningRelation): boolean {
  if (relation.many || !isEmbedded(relation)) return false;
  const lists = [...relation.source.relations.values()].filter(({ kind, many }) => kind === 'owned' && many);
  return (
    relation.scope !== undefined ||
    !lists.some((list) => (list as OwningRelation).targetField === relation.targetField)
  );
}

function hasOwnPosition({ caller }: WriteState, change: Change, position: Field): boolean {
  const { entity, stored, dirty, entries, row } = change;
  if (
    position.autoIncrement ||
    position.name in (caller.assigned(entity, stored ? 'update' : 'create') ?? {})
  )
    return true;
  if (stored) return dirty.includes(position);
  return (
    (row[position.name] ?? null) !== null && entries.some(({ given }) => given[position.name] !== undefined)
  );
}

/** The rows whose positions a list of the document has settled. */
function listedRows({ lists, links }: Matches, { position }: OwningRelation): Set<Change | undefined> {
  return new Set(
    lists
      .filter(({ relation }) => position && relation.position === position)
      .flatMap(({ relation, entries }) =>
        entries.map((entry) => (relation.kind === 'owned' ? entry.change : links.get(entry))),
      ),
  );
}

/** A parent's key, or the parent itself while it has none. */
function parentOf(change: Change, field: Field) {
  if (change.awaits(field)) return change.references.find((reference) => reference.field === field)?.target;
  return isExpression(change.row[field.name]) ? undefined : rowIdentity([field], change.row);
}

/** Asks what the parents hold, in one round trip. They are locked first, so that no other row arrives meanwhile. */
async function survey(state: WriteState, arrivals: readonly Arrival[]): Promise<void> {
  const stored = arrivals.filter(({ relation, rows }) => !rows[0]!.awaits(holderOf(relation).field));
  const asked = [...groupBy(stored, ({ relation }) => relation)];
  if (asked.length === 0) return;
  const rowsOf = (group: readonly Arrival[]) => group.flatMap(({ rows }) => rows);
  const answers = await state.session.runAll([
    ...asked.flatMap(([relation, group]) => lockParents(state, relation, rowsOf(group)) ?? []),
    ...asked.map(([relation, group]) => surveySql(relation, rowsOf(group))),
  ]);
  answers.slice(-asked.length).forEach((found, index) => {
    const [relation, group] = asked[index]!;
    const { field } = holderOf(relation);
    const byParent = new Map<unknown, Cells>(found.map((cells) => [identityOf(field.type, cells[0]), cells]));
    for (const arrival of group) {
      const [, last, hasUnplaced, taken] = byParent.get(parentOf(arrival.rows[0]!, field)) ?? [];
      if (last !== undefined)
        Object.assign(arrival, { last: Number(last), hasUnplaced, taken: (taken as string).split(',') });
    }
  });
}

function lockParents(
  { tables }: WriteState,
  relation: OwningRelation,
  rows: readonly Change[],
): Sql | undefined {
  const { source: entity, sourceField } = relation;
  const table = tables.get(entity);
  if (!table || !realColumn(table, sourceField)?.readable) return undefined;
  const keys = rows.map(({ row }) => ({ [sourceField.name]: row[holderOf(relation).field.name] }));
  const source = sql`${tableAs(entity, 't')} WHERE ${matchesAny(entity, 't', [sourceField], keys)} ORDER BY ${column('t', sourceField)}`;
  return lockSql({ entity, alias: 't', source, limit: keys.length }, table);
}

/** Rows that are hidden from the caller hold their places too. */
function surveySql(relation: OwningRelation, rows: readonly Change[]): Sql {
  const { entity, field } = holderOf(relation);
  const position = relation.position ? column('t', relation.position) : raw('0');
  const restored = rows.flatMap(({ fate, row }) => (fate === 'restored' ? [row] : []));
  const isWanted =
    relation.position && restored.length > 0 ? matchesAny(entity, 't', [relation.position], restored) : FALSE;
  const isHeld = heldBy(
    relation,
    't',
    rows.map(({ row }) => row),
  );
  return sql`
    SELECT ${column('t', field)}, coalesce(max(${position}), -1), bool_or(${position} IS NULL),
      coalesce(string_agg(${position}::text, ',') FILTER (WHERE ${isWanted}), '')
    FROM ${tableAs(entity, 't')} WHERE ${isHeld} GROUP BY 1`;
}

function heldBy(relation: OwningRelation, alias: string, siblings: readonly Row[]): Sql {
  const { entity, field, scope } = holderOf(relation);
  return and([
    matchesAny(entity, alias, [field], siblings),
    notDeletedSql(entity, alias),
    scope && scopeSql(entity, alias, scope),
  ]);
}

function refuseSecond(state: WriteState, arrivals: readonly Arrival[]): void {
  const second = arrivals.find(({ last }) => last !== undefined);
  if (!second) return;
  const { source, target } = second.relation;
  const message = `The ${source.name} has another ${target.name} now. Delete that one first.`;
  throw state.failure('unique_violation', second.rows[0]!.pointer, message);
}

async function place(
  state: WriteState,
  relation: OwningRelation,
  arrivals: readonly Arrival[],
  changes: readonly Change[],
): Promise<void> {
  const { entity, field, scope } = holderOf(relation);
  const { name } = relation.position!;
  // A restored row goes back to where it was, if that place is still free.
  const displaced = ({ rows, taken = NONE }: Arrival) =>
    rows.filter(({ fate, row }) => fate !== 'restored' || taken.includes(String(row[name])));
  const open = arrivals.filter((arrival) => displaced(arrival).length > 0);
  await loadUnplaced(state, relation, entity, open);

  const known = changes.filter(
    (row) => row.entity === entity && isStaying(row) && hasValues(entity, row.row, scope?.values),
  );
  const byParent = groupBy(known, (row) => parentOf(row, field));
  for (const arrival of open) {
    const added = displaced(arrival);
    const isAdded = new Set(added);
    const others = byParent.get(parentOf(added[0]!, field))!.filter((row) => !isAdded.has(row));
    appendRows(state, relation, added, {
      last: others.reduce(
        (last, { row }) => Math.max(last, isExpression(row[name]) ? -1 : Number(row[name] ?? -1)),
        arrival.last ?? -1,
      ),
      unplaced: others.filter((row) => row.row[name] === null && row.stored),
    });
  }
}

function isStaying(change: Change): boolean {
  return change.fate === 'kept' ? !change.stored || !isSoftDeleted(change) : change.fate === 'restored';
}

async function loadUnplaced(
  state: WriteState,
  relation: OwningRelation,
  entity: Entity,
  arrivals: readonly Arrival[],
): Promise<void> {
  const siblings = arrivals.flatMap(({ hasUnplaced, rows }) => (hasUnplaced ? [rows[0]!.row] : []));
  if (siblings.length === 0) return;
  await loadRows(state, {
    entity,
    where: (rules, alias) =>
      and([
        heldBy(relation, alias, siblings),
        sql`${column(alias, relation.position!)} IS NULL`,
        rules.visible(entity, alias),
      ]),
    lock: true,
  });
}

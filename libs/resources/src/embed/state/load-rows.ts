import type { Entity, Field, Row } from '../../catalog/entity.js';
import { loadableFields } from '../../database/real-table.js';
import { realTables } from '../../database/real-tables.js';
import { errorAt } from '../../errors/resource-error.js';
import { rowReader } from '../../query/load/select-list.js';
import { rulesAfterFindHooks } from '../../query/rules/find-hooks.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { notDeletedSql } from '../../query/rules/scope-sql.js';
import { and, columns, join, NOTHING, type Sql, sql, tableAs, TRUE } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { type Identity, rowIdentity } from '../../sql/values/compare-values.js';
import { ALL_RIGHTS, type Change } from './change.js';
import { selectLocked } from './select-locked.js';
import type { WriteState } from './write-state.js';

export interface RowSearch {
  readonly entity: Entity;
  /** The rows whose `by` fields equal those of one of `among`. Without them, `where` alone decides. */
  readonly by?: readonly Field[];
  readonly among?: readonly Row[];
  readonly where: (rules: RowRules, alias: string) => Sql;
  /** A further test, whose answer comes back with each row. */
  readonly flag?: ((rules: RowRules, alias: string) => Sql) | undefined;
  /** Other entities that `where` or `flag` reach, for their find hooks. */
  readonly reaches?: readonly Entity[];
  /** The rules that decide the rights, where they differ from those that find the rows. */
  readonly judge?: ((rules: RowRules) => RowRules) | undefined;
  /** Rows past this many are left out. */
  readonly most?: number | undefined;
  readonly lock: boolean;
}

/** Loads rows in key order, which is also the order they are locked in. `flagged` holds those that passed `flag`. */
export async function loadRows(
  state: WriteState,
  search: RowSearch,
): Promise<{ changes: Change[]; flagged: Set<Change> }> {
  const { entity, by, among, flag, lock, most = Infinity } = search;
  const flagged = new Set<Change>();
  if (among?.length === 0) return { changes: [], flagged };

  const rules = await rulesAfterFindHooks(
    state.caller,
    [entity, ...(search.reaches ?? [])],
    state.transaction,
  );
  const alias = rules.alias();
  const judge = search.judge?.(rules) ?? rules;
  const rights = (['read', 'update', 'delete'] as const).map((action) =>
    judge.allowed(entity, action, alias),
  );
  const hasPolicy = rights.some((right) => right !== TRUE);
  const table = (await realTables(entity, state.session)).get(entity);
  const fields = loadableFields(entity, table);
  const list = join([
    columns(alias, fields),
    ...(hasPolicy ? rights : []),
    ...(flag ? [flag(rules, alias)] : []),
  ]);
  const where = and([by && among && matchesAny(entity, alias, by, among), search.where(rules, alias)]);
  const order = entity.key.length > 0 ? sql` ORDER BY ${columns(alias, entity.key)}` : NOTHING;
  const { rowsPerRead } = entity.connection.limits;
  const allowance = Math.max(0, rowsPerRead - state.loaded);
  const source = sql`${tableAs(entity, alias)} WHERE ${where}${order}`;
  const limit = Math.min(most, allowance + 1);
  const found = await (lock
    ? selectLocked(state.session, { entity, table, alias, list, source, limit })
    : state.session.run(sql`SELECT ${list} FROM ${source} LIMIT ${limit}`));

  if (found.length > allowance) {
    throw errorAt('limit_exceeded', '', `One write can reach at most ${rowsPerRead} stored rows.`);
  }

  state.loaded += found.length;
  const readRow = rowReader(fields, fields);
  const width = fields.length;
  const changes = found.map((cells) => {
    const granted = hasPolicy
      ? { read: cells[width] === true, update: cells[width + 1] === true, delete: cells[width + 2] === true }
      : ALL_RIGHTS;
    const change = state.stored(entity, readRow(cells), granted);
    if (flag && cells.at(-1) === true) flagged.add(change);
    return change;
  });
  return { changes, flagged };
}

/** The rows that a key can name. Server code reaches past the default scope, as `instance.save()` does. */
export function nameable(entity: Entity): RowSearch['where'] {
  return (rules, alias) =>
    rules.caller.trusted ? (notDeletedSql(entity, alias) ?? TRUE) : rules.visible(entity, alias);
}

export function indexBy(
  fields: readonly Field[],
  changes: readonly Change[],
): Map<Identity | undefined, Change> {
  const index = new Map<Identity | undefined, Change>();
  for (const change of changes) index.set(rowIdentity(fields, change.stored!), change);
  index.delete(undefined);
  return index;
}

import type { Entity, Field } from '../../catalog/entity.js';
import { errorAt } from '../../errors/resource-error.js';
import { rowReader } from '../../query/load/select-list.js';
import { notDeletedSql } from '../../query/rules/scope-sql.js';
import { TRUE } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { type Identity, rowIdentity } from '../../sql/values/compare-values.js';
import { ALL_RIGHTS, type Change } from './change.js';
import type { LoadedRows } from './prefetched.js';
import { bytesOf, isCutShort, tooManyStoredBytes } from './load-bytes.js';
import { rowLoad, type RowSearch } from './row-search.js';
import { lockFailure } from './select-locked.js';
import { passingHooks } from './withheld-rows.js';
import type { WriteState } from './write-state.js';

/** Loads rows in key order, unless they were loaded ahead. `flagged` holds those that passed `flag`. */
export async function loadRows(
  state: WriteState,
  search: RowSearch,
): Promise<{ changes: Change[]; flagged: Set<Change> }> {
  const { entity, among, flag } = search;
  const flagged = new Set<Change>();
  if (among?.length === 0) return { changes: [], flagged };

  const { rowsPerRead } = entity.connection.limits;
  const allowance = Math.max(0, rowsPerRead - state.loaded);
  const { found, fields, hasRights, meter, leftToHooks } =
    state.prefetched.rowsOf(search) ?? (await fetchRows(state, search, allowance));
  if (found.length > allowance) {
    throw errorAt('limit_exceeded', '', `One write can reach at most ${rowsPerRead} stored rows.`);
  }
  if (isCutShort(meter, found)) throw tooManyStoredBytes(state.byteLimit);

  state.loaded += found.length;
  const readRow = rowReader(fields, fields);
  const width = fields.length;
  const changes = found.map((cells) => {
    const granted = hasRights
      ? { read: cells[width] === true, update: cells[width + 1] === true, delete: cells[width + 2] === true }
      : ALL_RIGHTS;
    const row = readRow(cells);
    const change = state.stored(entity, row, granted);
    // A row that is loaded again takes the place of what was held of it.
    if (change.stored === row) state.loadedBytes += bytesOf(meter, cells);
    if (flag && cells[width + (hasRights ? 3 : 0)] === true) flagged.add(change);
    return change;
  });
  if (state.loadedBytes > state.byteLimit) throw tooManyStoredBytes(state.byteLimit);
  return { changes: leftToHooks ? await passingHooks(state, changes, leftToHooks) : changes, flagged };
}

async function fetchRows(state: WriteState, search: RowSearch, allowance: number): Promise<LoadedRows> {
  const { entity, by, among, lock, most = Infinity } = search;
  const limit = Math.min(most, allowance + 1);
  const load = await rowLoad(
    state,
    search,
    limit,
    (alias) => by && among && matchesAny(entity, alias, by, among),
    state.byteLimit,
  );
  const answers = await state.session.runAll(load.statements).catch((error: unknown) => {
    throw lock ? lockFailure(state, entity, error) : error;
  });
  return { ...load, found: answers.at(-1)! };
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

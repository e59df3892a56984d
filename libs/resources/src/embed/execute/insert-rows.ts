import type { Entity, Field } from '../../catalog/entity.js';
import { changedDuringWrite, mayBeStale, tableInWrite } from '../../database/stale-tables.js';
import { errorAt } from '../../errors/resource-error.js';
import { REQUIRED } from '../check/check-required.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { columnValues, firstValues, takeReturned } from './batch-columns.js';
import { isDefault } from './batch-rows.js';
import { insertSql } from './insert-sql.js';
import { isAlwaysGenerated, type NewKeys } from './new-keys.js';
import { canConfirm } from './confirmations.js';
import { sendBatch } from './send-batch.js';
import { requireCurrent } from './skipped-rows.js';

export async function insertRows(
  state: WriteState,
  keys: NewKeys,
  entity: Entity,
  rows: readonly Change[],
  wanted: readonly Field[],
): Promise<void> {
  // Rows that others may be creating too go in one fixed order, so that two such writes cannot deadlock.
  const changes = rows.some(({ missedIdentity }) => missedIdentity !== undefined)
    ? rows.toSorted((a, b) => compare(a.missedIdentity ?? '', b.missedIdentity ?? ''))
    : rows;
  const drawn = keys.assign(entity, changes);
  const written = columnValues(entity, changes, ({ row }, { name, autoIncrement }) =>
    (row[name] === null && autoIncrement) || isDefault(entity, row[name]) ? undefined : row[name],
  );
  const leftToDatabase = entity.columns.filter(
    ({ name, nullable, filledByDatabase }) =>
      filledByDatabase && !nullable && changes.some(({ row }) => row[name] === undefined),
  );
  const returning = [...new Set([...wanted, ...leftToDatabase])];

  const table = await tableInWrite(state, entity);
  const confirmation = canConfirm(table, changes.length) ? state.pending.newConfirmation() : undefined;
  const overriding = drawn.some((field) => isAlwaysGenerated(table, field));
  const { sql, isGuarded, isPreparable } = insertSql(entity, table, changes.length, written, {
    returning,
    confirmation: confirmation && { to: confirmation, filled: leftToDatabase },
    overriding,
  });
  const forFirst = (count: number) =>
    insertSql(entity, table, count, firstValues(written, count), { overriding }).sql;
  const checkKeys = keys.expect(entity, changes, confirmation);

  await sendBatch(
    state,
    { table, batch: changes, sql, isPreparable, forFirst, confirmation },
    async (stored) => {
      if (stored.length === 0 && isGuarded) await requireCurrent(state, entity, notInserted(changes));
      if (stored[0]?.[returning.length] === false)
        throw mayBeStale(entity.connection, state.session, changedDuringWrite(entity));
      if (stored.length !== changes.length) throw notInserted(changes);
      changes.forEach((change, index) => takeReturned(change, returning, stored[index]!));
      requireFilled(state, changes, leftToDatabase);
      checkKeys();
    },
  );
}

function notInserted(changes: readonly Change[]): Error {
  const { pointer, entity } = changes[0]!;
  return errorAt(
    'database_error',
    changes.length === 1 ? pointer : pointer.replace(/\/\d+$/, ''),
    `A trigger or rule kept ${entity.name} rows from being inserted, so their keys are unknown.`,
  );
}

function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** A default can be null or dropped, and a trigger can decide otherwise. */
function requireFilled(state: WriteState, changes: readonly Change[], fields: readonly Field[]): void {
  for (const field of fields) {
    for (const change of changes)
      if (change.row[field.name] === null) state.reportField(change, field, 'required', REQUIRED);
  }
  if (state.issues.length > 0) throw state.invalid();
}

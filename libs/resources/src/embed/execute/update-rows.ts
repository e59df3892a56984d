import type { Entity, Field, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { realColumn, type RealTable, type RealTables } from '../../database/real-table.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { atPlace, columnValues, firstValues, takeReturned } from './batch-columns.js';
import { type ColumnValues, isDefault, needsOwnSql } from './batch-rows.js';
import { holdsValuesSql, updateSql } from './keyed-sql.js';
import { canConfirm } from './confirmations.js';
import { sendBatch } from './send-batch.js';
import { absenceMeansRemoval, requireCurrent, rowVersions, skipped, vanished } from './skipped-rows.js';

export interface RowUpdate {
  readonly change: Change;
  /** Has the key under which the row is stored. */
  readonly address: Row;
  /** The attributes to set, and where their values are. */
  readonly fields: readonly Field[];
  readonly values: Row;
  /** The caller asked for these values, so it is no success if the row is gone. */
  readonly isEdit: boolean;
}

export async function updateRows(
  state: WriteState,
  entity: Entity,
  updates: readonly RowUpdate[],
  returning: readonly Field[],
): Promise<void> {
  const { tables } = state;
  const table = tables.get(entity);
  const writing = updates.filter(
    ({ change, fields, values }) =>
      change.operation === 'bump' ||
      fields.some(({ name, virtual }) => !virtual && values[name] !== undefined),
  );
  for (const group of groupBy(writing, (update) => statementOf(state, table, update)).values())
    await updateTogether(state, entity, tables, group, returning);
}

/** Rows share a statement, unless that would not do to each what a statement of its own does. */
function statementOf({ repeated }: WriteState, table: RealTable | undefined, update: RowUpdate): unknown {
  const { entity } = update.change;
  let shape = '';
  for (const field of update.fields) {
    const value = update.values[field.name];
    if (needsOwnSql(field, value)) return update;
    if (isDefault(entity, value)) shape += `${field.column}=DEFAULT\0`;
    // The other rows of a statement keep a column by reading it.
    else if (table?.watchesColumns || realColumn(table, field)?.readable === false)
      shape += `${field.column}\0`;
    // A value is sent once only if all rows of the statement get it.
    else if (repeated?.isLarge) shape += `${field.column}\0`;
  }
  return shape && shape.split('\0').sort().join('\0');
}

async function updateTogether(
  state: WriteState,
  entity: Entity,
  tables: RealTables,
  updates: readonly RowUpdate[],
  returning: readonly Field[],
): Promise<void> {
  const table = tables.get(entity);
  const keys = updates.map(({ address }) => address);
  const written = valuesOf(entity, updates);
  // A row that a trigger passes over leaves no confirmation, and may be as it should be all the same.
  const confirmation =
    state.mayCommitEarly && !table?.hasUpdateRule && !table?.skipsRows && canConfirm(table, updates.length)
      ? state.pending.newConfirmation()
      : undefined;
  const { sql, isGuarded, isPreparable } = updateSql(entity, table, keys, written, returning, confirmation);
  const before = table?.hasUpdateRule ? await rowVersions(state, entity, table, updates) : undefined;
  const batch = updates.map(({ change }) => change);
  const forFirst = (count: number) =>
    updateSql(entity, table, keys.slice(0, count), firstValues(written, count), []).sql;

  await sendBatch(state, { table, batch, sql, isPreparable, forFirst, confirmation }, async (stored) => {
    if (stored.length === 0 && isGuarded) await requireCurrent(state, entity, skipped(batch[0]!));
    const missed = new Set(updates);
    for (const cells of stored) {
      const update = atPlace(updates, cells);
      takeReturned(update.change, returning, cells);
      missed.delete(update);
    }
    if (missed.size === 0) return;
    const after = before && (await rowVersions(state, entity, table, updates));
    await accountFor(
      state,
      entity,
      tables,
      [...missed],
      returning,
      (update) => after?.get(update) !== before?.get(update),
    );
  });
  // Only the rows show what a rule did, and later statements could change them.
  if (before) await state.pending.settle();
}

function valuesOf(entity: Entity, updates: readonly RowUpdate[]): ColumnValues[] {
  return columnValues(entity, updates, ({ fields, values }, field) =>
    fields.includes(field) ? values[field.name] : undefined,
  ).map(({ field, values }) => ({
    field,
    values: isDefault(entity, values[0]) ? values.map(() => values[0]) : values,
  }));
}

/**
 * Throws, unless each row was written by a rule, is gone and need not be there, or has its values all the same:
 * a trigger may skip an update that changes nothing.
 */
async function accountFor(
  state: WriteState,
  entity: Entity,
  tables: RealTables,
  missed: readonly RowUpdate[],
  returning: readonly Field[],
  wasWritten: (update: RowUpdate) => boolean,
): Promise<void> {
  const table = tables.get(entity);
  const keys = missed.map(({ address }) => address);
  const absent = new Set(missed);
  const found = await state.session.run(
    holdsValuesSql(entity, table, keys, valuesOf(entity, missed), returning),
  );
  for (const [holdsValues, ...cells] of found) {
    const update = atPlace(missed, cells);
    if (!wasWritten(update) && (!holdsValues || table?.rowSecurity.applies)) throw skipped(update.change);
    takeReturned(update.change, returning, cells);
    absent.delete(update);
  }
  for (const { change, isEdit } of [...absent].filter((update) => !wasWritten(update))) {
    if (!absenceMeansRemoval(state, tables, entity)) throw skipped(change);
    if (isEdit) throw vanished(change);
  }
}

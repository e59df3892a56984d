import type { Entity, Field, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { ResourceError } from '../../errors/resource-error.js';
import type { Cells } from '../../sql/session.js';
import type { Sql } from '../../sql/sql.js';
import type { Change, HeldKey } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { type ColumnValues, defaultsSql, deleteSql, insertSql, updateSql } from './batch-sql.js';
import type { Batch } from './schedule.js';
import { statementFailure } from './statement-failure.js';

/** Writes a batch in one statement. Hooks and the caller's instances get every column back; other rows only their keys. */
export async function runBatch(
  state: WriteState,
  { kind, entity, changes }: Batch,
  hasAfterHooks: boolean,
): Promise<void> {
  const returnsAll = hasAfterHooks || changes.some(({ entries }) => entries[0]?.instance);
  if (kind === 'insert')
    await insert(state, entity, changes, returnsAll ? entity.columns : identifyingFields(entity));
  else if (kind === 'delete' && !entity.deletedAt)
    await send(state, changes, deleteSql(entity, storedRows(changes)));
  else await update(state, entity, changes, returnsAll ? entity.columns : []);
}

function storedRows(changes: readonly Change[]): Row[] {
  return changes.map(({ stored }) => stored!);
}

/** The key, and whatever else foreign keys point at. */
function identifyingFields(entity: Entity): Field[] {
  const referenced = entity.connection.entities.flatMap(({ foreignKeys }) =>
    foreignKeys.flatMap((key) => (key.target === entity ? key.targetField : [])),
  );
  return [...new Set([...entity.key, ...referenced])];
}

async function update(
  state: WriteState,
  entity: Entity,
  changes: Change[],
  returning: readonly Field[],
): Promise<void> {
  const written = entity.columns
    .filter((field) => changes.some(({ dirty }) => dirty.includes(field)))
    .map((field) => ({
      field,
      values: changes.map(({ dirty, row }) => (dirty.includes(field) ? row[field.name] : undefined)),
    }));
  if (written.length === 0) return;
  for (const cells of await send(
    state,
    changes,
    updateSql(entity, storedRows(changes), written, returning),
  )) {
    adopt(changes[(cells.at(-1) as number) - 1]!, returning, cells);
  }
}

async function insert(
  state: WriteState,
  entity: Entity,
  rows: Change[],
  returning: readonly Field[],
): Promise<void> {
  // Rows that others may be creating too go in one fixed order, so that two such writes cannot deadlock.
  const changes = rows.some(({ missedIdentity }) => missedIdentity !== undefined)
    ? rows.toSorted((a, b) => compare(a.missedIdentity ?? '', b.missedIdentity ?? ''))
    : rows;
  const written = entity.columns
    .map((field) => ({
      field,
      values: changes.map(({ row }) =>
        row[field.name] === null && field.autoIncrement ? undefined : row[field.name],
      ),
    }))
    .filter(({ values }) => values.some((value) => value !== undefined));
  const defaults = await defaultsFor(state, entity, written);
  const stored = await send(state, changes, insertSql(entity, changes.length, written, defaults, returning));
  if (stored.length !== changes.length) {
    throw new ResourceError(
      'database_error',
      `A trigger or rule kept ${entity.name} rows from being inserted, so their keys are unknown.`,
    );
  }
  changes.forEach((change, index) => adopt(change, returning, stored[index]!));
}

function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** Asked only when some rows give a column and others leave it out. */
async function defaultsFor(
  state: WriteState,
  entity: Entity,
  written: readonly ColumnValues[],
): Promise<Map<Field, string>> {
  if (!written.some(({ values }) => values.includes(undefined))) return new Map();
  const byColumn = new Map((await state.session.run(defaultsSql(entity))) as [string, string | null][]);
  return new Map(written.map(({ field }) => [field, byColumn.get(field.column) ?? 'NULL']));
}

export async function setKeys<Item extends HeldKey>(
  state: WriteState,
  keys: readonly Item[],
  valueOf: (key: Item) => unknown,
): Promise<void> {
  for (const [field, group] of groupBy(keys, (key) => key.field)) {
    const changes = group.map(({ change }) => change);
    const rows = changes.map(({ stored, row }) => stored ?? row);
    await send(
      state,
      changes,
      updateSql(changes[0]!.entity, rows, [{ field, values: group.map(valueOf) }], []),
    );
  }
}

function adopt({ row }: Change, fields: readonly Field[], cells: Cells): void {
  for (let index = 0; index < fields.length; index++) row[fields[index]!.name] = cells[index];
}

function send(state: WriteState, batch: readonly Change[], statement: Sql): Promise<Cells[]> {
  return state.session.run(statement).catch((error: unknown) => {
    throw statementFailure(state, batch, error);
  });
}

import type { Entity, Field } from '../catalog/entity.js';
import { ResourceError } from '../errors/resource-error.js';
import { liveValue } from '../query/scope-sql.js';
import type { Cells } from '../sql/session.js';
import type { Sql } from '../sql/sql.js';
import { verifyScopes } from './authorize.js';
import { type ColumnValues, defaultsSql, deleteSql, insertSql, updateSql } from './batch-sql.js';
import type { Change } from './change.js';
import { hasRowHooks, runAfterHooks, runBeforeHooks, type Write } from './row-hooks.js';
import { type BatchKind, type Pointer, schedule } from './schedule.js';
import { statementFailure } from './statement-failure.js';
import { validateRows } from './validate.js';
import { groupBy, type WriteState } from './write-state.js';

/** Runs the scheduled statements with their hooks, and returns the rows that were written. */
export async function execute(state: WriteState): Promise<Change[]> {
  const afterwards: Write[] = [];
  const written: Change[] = [];

  for (const step of schedule(state.changes)) {
    if (step.kind === 'clear') await setPointers(state, step.pointers, () => null);
    else if (step.kind === 'patch')
      await setPointers(
        state,
        step.links,
        (link) => (link.change.row[link.field.name] = link.target.row[link.targetField.name]),
      );
    else {
      const writes = await prepare(state, step.changes);
      const hooked = writes.filter((write) => hasRowHooks(write, 'after'));
      await runBatch(state, step.kind, step.entity, step.changes, hooked.length > 0);
      for (const write of hooked) afterwards.push(write);
      for (const { change, operation } of writes) if (operation !== 'bump') written.push(change);
    }
  }

  await verifyScopes(state, written);
  for (const write of afterwards) await runAfterHooks(state, write);
  return written;
}

async function prepare(state: WriteState, changes: readonly Change[]): Promise<Write[]> {
  for (const change of changes) {
    for (const { field, target, targetField } of change.links)
      change.force(field, target.row[targetField.name]);
  }
  await validateRows(state, changes);

  const writes = changes.map((change) => ({ change, operation: change.operation! }));
  for (const write of writes) {
    if (write.operation === 'update') stamp(state, write.change, 'updatedAt');
    if (hasRowHooks(write, 'before')) await runBeforeHooks(state, write);
    if (write.operation === 'softDelete' || write.operation === 'restore')
      stamp(state, write.change, 'updatedAt', 'deletedAt');
    if (write.operation !== 'insert' && write.operation !== 'delete') raiseVersion(write.change);
  }
  if (state.issues.length > 0) throw state.invalid();
  return writes;
}

function stamp({ now }: WriteState, change: Change, ...timestamps: ('updatedAt' | 'deletedAt')[]): void {
  for (const name of timestamps) {
    const field = change.entity[name];
    if (field)
      change.force(
        field,
        name === 'deletedAt' && change.fate === 'restored' ? liveValue(change.entity) : now,
      );
  }
}

/** The row is locked, so the version that was loaded is still the stored one. */
function raiseVersion(change: Change): void {
  const { version } = change.entity;
  if (!version) return;
  const next = BigInt((change.stored![version.name] ?? 0) as number) + 1n;
  change.force(version, version.type.kind === 'bigint' ? String(next) : Number(next));
}

async function runBatch(
  state: WriteState,
  kind: BatchKind,
  entity: Entity,
  changes: Change[],
  returnsAll: boolean,
): Promise<void> {
  if (kind === 'insert') return insert(state, entity, changes, returnsAll);
  const keys = changes.map(({ stored }) => stored!);
  if (kind === 'delete' && !entity.deletedAt)
    return void (await send(state, changes, deleteSql(entity, keys)));

  const written = entity.columns
    .filter((field) => changes.some(({ dirty }) => dirty.includes(field)))
    .map((field) => ({
      field,
      values: changes.map(({ dirty, row }) => (dirty.includes(field) ? row[field.name] : undefined)),
    }));
  if (written.length === 0) return;
  const returning = returnsAll || changes.some(({ entries }) => entries[0]?.instance) ? entity.columns : [];
  for (const cells of await send(state, changes, updateSql(entity, keys, written, returning))) {
    adopt(changes[(cells.at(-1) as number) - 1]!, returning, cells);
  }
}

async function insert(state: WriteState, entity: Entity, rows: Change[], returnsAll: boolean): Promise<void> {
  // Rows that others may be creating too go in one fixed order, so that two such writes cannot deadlock.
  const changes = rows.some(({ sought }) => sought !== undefined)
    ? rows.toSorted((a, b) => compare(a.sought ?? '', b.sought ?? ''))
    : rows;
  const written = entity.columns
    .map((field) => ({
      field,
      values: changes.map(({ row }) =>
        row[field.name] === null && field.autoIncrement ? undefined : row[field.name],
      ),
    }))
    .filter(({ values }) => values.some((value) => value !== undefined));
  const referenced = entity.connection.entities.flatMap(({ foreignKeys }) =>
    foreignKeys.flatMap((key) => (key.target === entity ? key.targetField : [])),
  );
  const returning =
    returnsAll || changes.some(({ entries }) => entries[0]?.instance)
      ? entity.columns
      : [...new Set([...entity.key, ...referenced])];

  const stored = await send(
    state,
    changes,
    insertSql(entity, changes.length, written, await defaultsFor(state, entity, written), returning),
  );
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

async function setPointers<Item extends Pointer>(
  state: WriteState,
  pointers: readonly Item[],
  valueOf: (pointer: Item) => unknown,
): Promise<void> {
  for (const [field, group] of groupBy(pointers, (pointer) => pointer.field)) {
    const changes = group.map(({ change }) => change);
    const keys = changes.map(({ stored, row }) => stored ?? row);
    await send(
      state,
      changes,
      updateSql(changes[0]!.entity, keys, [{ field, values: group.map(valueOf) }], []),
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

import { liveValue } from '../query/scope-sql.js';
import { verifyScopes } from './authorize.js';
import type { Change, Link, Pointer } from './change.js';
import { checkCycles } from './check-cycles.js';
import { modelValidationFilter } from './model-validation.js';
import { hookedOperations, runAfterHooks, runBeforeHooks, type Write } from './row-hooks.js';
import { runBatch, setPointers } from './run-batch.js';
import { type Batch, schedule } from './schedule.js';
import { validateRows } from './validate.js';
import type { WriteState } from './write-state.js';

/** Runs the scheduled statements with their hooks, and returns the rows that were written. */
export async function execute(state: WriteState): Promise<Change[]> {
  const afterwards: Write[] = [];
  const written: Change[] = [];

  for (const step of schedule(state.changes)) {
    if (step.kind === 'clear') await setPointers(state, step.pointers, () => null);
    else if (step.kind === 'patch') await setPointers(state, step.links, takeTargetKey);
    else {
      const writes = await prepare(state, step);
      const withHooks = hookedOperations(step.entity, 'after');
      const hooked = writes.filter(({ operation }) => withHooks.includes(operation));
      await runBatch(state, step, hooked.length > 0);
      for (const write of hooked) afterwards.push(write);
      for (const { change, operation } of writes) if (operation !== 'bump') written.push(change);
    }
  }

  await verifyScopes(state, written);
  await checkCycles(state, written);
  for (const write of afterwards) await runAfterHooks(state, write);
  return written;
}

function takeTargetKey({ change, field, target, targetField }: Pointer & Link): unknown {
  return (change.row[field.name] = target.row[targetField.name]);
}

async function prepare(state: WriteState, { entity, changes }: Batch): Promise<Write[]> {
  for (const change of changes) {
    for (const { field, target, targetField } of change.links)
      change.force(field, target.row[targetField.name]);
  }
  await validateRows(state, changes);

  const writes = changes.map((change) => ({ change, operation: change.operation! }));
  const withHooks = hookedOperations(entity, 'before');
  let needsValidation: ((change: Change) => boolean) | undefined;
  for (const write of writes) {
    if (write.operation === 'update') stamp(state, write.change, 'updatedAt');
    if (withHooks.includes(write.operation))
      await runBeforeHooks(state, write, (needsValidation ??= modelValidationFilter(entity)));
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

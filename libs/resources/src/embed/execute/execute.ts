// Execute: checked changes become statements. The rows are validated, `schedule.ts` puts them into batches, and each
// batch is one statement between its hooks. What only the stored result can show is verified before the `after` hooks.
import { liveValue } from '../../query/rules/scope-sql.js';
import type { CheckedChanges } from '../state/change-set.js';
import { type Change, type HeldKey, nextVersion, type Reference } from '../state/change.js';
import { reportNullKey } from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';
import { checkCycles } from './check-cycles.js';
import { followChangedKeys } from './follow-keys.js';
import { modelValidationFilter } from './model-validation.js';
import { hookedOperations, runAfterHooks, runBeforeHooks, type Write } from './row-hooks.js';
import { setKeys } from './run-batch.js';
import { type Batch, type Schedule, schedule } from './schedule.js';
import { Validator } from './validator.js';
import { verifyScopes } from './verify-scopes.js';
import { writeBatch } from './write-batch.js';

/** Returns the rows that were written. */
export async function execute(state: WriteState, checked: CheckedChanges): Promise<Change[]> {
  const { changes } = checked;
  const validator = new Validator(state, checked);
  await validator.validateEarly();

  const { steps, heldBack } = schedule(changes);
  const afterwards: Write[] = [];
  const written: Change[] = [];
  for (const step of steps) {
    if (step.kind === 'clear') {
      await setKeys(state, step.keys, () => null);
      continue;
    }
    takeTargetKeys(state, step, heldBack);
    await validator.validate(step.changes);
    const writes = await prepare(state, step);
    const withHooks = hookedOperations(step.entity, 'after');
    const hooked = writes.filter(({ operation }) => withHooks.includes(operation));
    await writeBatch(state, step, hooked.length > 0);
    if (step.kind === 'update') followChangedKeys(state.tables, step.changes, changes);
    for (const write of hooked) afterwards.push(write);
    for (const { change, operation } of writes) if (operation !== 'bump') written.push(change);
  }
  await setKeys(
    state,
    Array.from(heldBack, ([reference, change]) => ({ ...reference, change })),
    takeTargetKey,
  );

  await verifyScopes(state, written);
  await checkCycles(state, written);
  for (const write of afterwards) await runAfterHooks(state, write);
  return written;
}

function takeTargetKeys(state: WriteState, { changes }: Batch, heldBack: Schedule['heldBack']): void {
  for (const change of changes) {
    for (const reference of change.references) {
      const { field, target, targetField } = reference;
      const key = target.row[targetField.name];
      if (key === null && !heldBack.has(reference)) reportNullKey(state, change, reference);
      change.force(field, heldBack.has(reference) ? null : key);
    }
  }
}

function takeTargetKey({ change, field, target, targetField }: HeldKey & Reference): unknown {
  return (change.row[field.name] = target.row[targetField.name]);
}

async function prepare(state: WriteState, { entity, changes }: Batch): Promise<Write[]> {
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
      change.stamp(
        field,
        name === 'deletedAt' && change.fate === 'restored' ? liveValue(change.entity) : now,
      );
  }
}

/** The row is locked, so the version that was loaded is still the stored one. */
function raiseVersion(change: Change): void {
  const { version } = change.entity;
  if (version) change.stamp(version, nextVersion(version, change.stored!));
}

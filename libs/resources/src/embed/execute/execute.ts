// Execute: checked changes become statements. The rows are validated, `schedule.ts` puts them into batches, and each
// batch is one statement between its hooks. Statements wait in the queue until an answer is needed, so most go together.
// What only the stored result can show is verified before the `after` hooks.
import type { Field } from '../../catalog/entity.js';
import { concatMap, NONE } from '../../collections/lists.js';
import type { CheckedChanges } from '../state/change-set.js';
import type { Change, HeldKey, Reference } from '../state/change.js';
import { reportNullKey } from '../state/named-targets.js';
import type { WriteState } from '../state/write-state.js';
import { checkCycles } from './check-cycles.js';
import { followChangedKeys } from './follow-keys.js';
import type { NewKeys } from './new-keys.js';
import { type RemoveOwned, runOwnDestroy } from './own-destroy.js';
import { prepareRows } from './prepare-rows.js';
import { hookedOperations, runAfterHooks, runBeforeHooks, type Write } from './row-hooks.js';
import { setKeys } from './run-batch.js';
import { type Batch, type Schedule, schedule } from './schedule.js';
import { Validator } from './validator.js';
import { verifyScopes } from './verify-scopes.js';
import { writeBatch } from './write-batch.js';

export interface Execution {
  readonly removeOwned: RemoveOwned;
  /** Every written column is to be read back, as a listener needs. */
  readonly returnsAll: boolean;
}

/** Returns what was done to each row, in the order of the statements. The last of those may still be pending. */
export async function execute(
  state: WriteState,
  checked: CheckedChanges,
  keys: NewKeys,
  { removeOwned, returnsAll }: Execution,
): Promise<Write[]> {
  const { changes } = checked;
  state.prefetched.forget();
  const validator = new Validator(state, checked);
  await validator.validateAll(true);

  const { steps, heldBack } = schedule(changes);
  const announced = await announceCascades(state, changes);
  const afterwards: Write[] = [];
  const done: Write[] = [];
  for (const step of steps) {
    if (step.kind === 'clear') {
      await setKeys(state, step.keys, () => null);
    } else if (step.kind === 'delete' && step.changes[0]!.deferredTree) {
      for (const change of step.changes) {
        await state.pending.settle();
        await runOwnDestroy(state, change, removeOwned);
        if (change.operation) done.push({ change, operation: change.operation });
      }
    } else {
      await keys.know(targetFields(step, heldBack));
      if (state.pending.guardsHooks && hookedOperations(step.entity, 'before').length > 0)
        await keys.settleAndDraw();
      takeTargetKeys(state, step, heldBack);
      if (step.kind !== 'delete') await validator.validate(step.changes);
      const writes = await prepareRows(state, step, announced);
      const withHooks = hookedOperations(step.entity, 'after');
      const hooked = writes.filter(({ operation }) => withHooks.includes(operation));
      await writeBatch(state, keys, step, returnsAll || hooked.length > 0);
      if (step.kind === 'update') followChangedKeys(state.tables, step.changes, changes);
      for (const write of writes) done.push(write);
      for (const write of hooked) {
        if (write.change.cascadedBy) await afterStatements(state, write);
        else if (!isOnlyVirtual(write)) afterwards.push(write);
      }
    }
  }
  await keys.know([...heldBack].flatMap(([{ targetField }, { entity }]) => [targetField, ...entity.key]));
  await setKeys(
    state,
    Array.from(heldBack, ([reference, change]) => ({ ...reference, change })),
    takeTargetKey,
    // The answer to an INSERT may be yet to come, and would leave its row with the null that was held back.
    { readsBack: true },
  );

  const written = done
    .filter(({ change, operation }) => operation !== 'bump' && !change.deferredTree)
    .map(({ change }) => change);
  await verifyScopes(state, keys, written);
  await checkCycles(state, written);
  for (const write of afterwards) await afterStatements(state, write);
  return done;
}

/** An `after` hook is told of a row that is stored, and sees the values that the database gave it. */
async function afterStatements(state: WriteState, write: Write): Promise<void> {
  await state.pending.settle();
  await runAfterHooks(state, write);
}

/** Under `hooks: true` a parent's `beforeDestroy` comes before its children's hooks, and theirs while it is still there. */
async function announceCascades(state: WriteState, changes: readonly Change[]): Promise<Set<Change>> {
  const parents = new Set(
    concatMap(changes, ({ cascadedBy }) => (cascadedBy && !cascadedBy.deferredTree ? [cascadedBy] : NONE)),
  );
  if (parents.size > 0) await state.pending.settle();
  for (const change of parents)
    await runBeforeHooks(state, { change, operation: change.operation! }, () => false);
  return parents;
}

/** Sequelize runs no `afterUpdate` for a row that had nothing to store. */
function isOnlyVirtual({ change, operation }: Write): boolean {
  return operation === 'update' && change.dirty.every(({ virtual }) => virtual);
}

function targetFields({ changes }: Batch, heldBack: Schedule['heldBack']): Set<Field> {
  const fields = new Set<Field>();
  for (const { references } of changes)
    for (const reference of references) if (!heldBack.has(reference)) fields.add(reference.targetField);
  return fields;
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

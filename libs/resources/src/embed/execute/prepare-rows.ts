import { liveValue } from '../../query/rules/scope-sql.js';
import { type Change, nextVersion } from '../state/change.js';
import { deleteInstantOf } from '../state/delete-instant.js';
import type { WriteState } from '../state/write-state.js';
import { hasValidationHooks, modelValidationFilter } from './model-validation.js';
import { hookedOperations, runBeforeHooks, type Write } from './row-hooks.js';
import type { Batch } from './schedule.js';

/** Runs a batch's `before` hooks and sets its timestamps and versions. The hooks of `announced` rows have run already. */
export async function prepareRows(
  state: WriteState,
  { entity, changes }: Batch,
  announced: ReadonlySet<Change>,
): Promise<Write[]> {
  const writes = changes.map((change) => ({ change, operation: change.operation! }));
  const withHooks = hookedOperations(entity, 'before');
  const isValidatedTwice = hasValidationHooks(entity);
  let needsValidation: ((change: Change) => boolean) | undefined;
  for (const write of writes) {
    const { change, operation } = write;
    if (operation === 'update') stampUpdate(state, change);
    if (
      (withHooks.includes(operation) && !announced.has(change)) ||
      (operation === 'update' && isValidatedTwice)
    )
      await runBeforeHooks(state, write, (needsValidation ??= modelValidationFilter(entity)));
    if (operation === 'softDelete' || operation === 'restore') {
      stampUpdate(state, change);
      change.stamp(
        entity.deletedAt!,
        operation === 'restore' ? liveValue(entity) : deleteInstantOf(state).value,
      );
    }
    if (operation !== 'insert' && operation !== 'delete') raiseVersion(change);
  }
  if (state.issues.length > 0) throw state.invalid();
  return writes;
}

function stampUpdate({ now }: WriteState, change: Change): void {
  if (change.entity.updatedAt) change.stamp(change.entity.updatedAt, now);
}

/** The row is locked, so the version that was loaded is still the stored one. */
function raiseVersion(change: Change): void {
  const { version } = change.entity;
  if (version) change.stamp(version, nextVersion(version, change.stored!));
}

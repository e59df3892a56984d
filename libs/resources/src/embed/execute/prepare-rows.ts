import { liveValue } from '../../query/rules/scope-sql.js';
import { type Change, nextVersion } from '../state/change.js';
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
    if (operation === 'update') stamp(state, change, 'updatedAt');
    if (
      (withHooks.includes(operation) && !announced.has(change)) ||
      (operation === 'update' && isValidatedTwice)
    )
      await runBeforeHooks(state, write, (needsValidation ??= modelValidationFilter(entity)));
    if (operation === 'softDelete' || operation === 'restore') stamp(state, change, 'updatedAt', 'deletedAt');
    if (operation !== 'insert' && operation !== 'delete') raiseVersion(change);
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

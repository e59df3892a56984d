import { forbidden } from '../../access/caller.js';
import type { Action } from '../../catalog/declarations.js';
import { errorAt } from '../../errors/resource-error.js';
import type { Shift } from '../state/change-set.js';
import { type Change, requireKey, type Rights } from '../state/change.js';
import { holderOf } from '../state/holder.js';
import type { WriteState } from '../state/write-state.js';
import type { WriteCall } from '../write-call.js';

export const ALSO_FORBIDDEN = 'This would also remove or change rows that you may not.';

/** Applies row policies before anything is written. */
export function authorize(state: WriteState, changes: readonly Change[]): void {
  // A pointer is built when it is read, so only a refusal reads one.
  for (const change of changes) {
    const { operation, entity, stored } = change;
    if (!operation || operation === 'bump') continue;
    if (entity.readOnly)
      throw state.failure('read_only', change.pointer, `${entity.name} is a view and cannot be written.`);
    if (stored) requireKey(entity);
  }
  if (state.caller.trusted) return;
  for (const change of changes) {
    const action = actionOf(change);
    if (!action) continue;
    const { entity, rights } = change;
    if (action === 'create' || isVerifiedLater(change)) {
      if (state.caller.scope(entity, action) === false) throw forbidden(entity, action, change.pointer);
    } else if (!rights.read) throw state.failure('forbidden', change.pointer, ALSO_FORBIDDEN);
    else if (!rights[action]) throw forbidden(entity, action, change.pointer);
  }
}

/** A restored descendant's policy may go through its parent, so it is verified once that parent is back. */
export function isVerifiedLater({ fate, formerOwners }: Change): boolean {
  return fate === 'restored' && formerOwners !== undefined;
}

export function actionOf({
  stored,
  fate,
  dirty,
  touched,
  entries,
}: Change): Exclude<Action, 'read'> | undefined {
  if (!stored) return 'create';
  if (fate === 'deleted') return 'delete';
  if (fate === 'restored' || dirty.length > 0) return 'update';
  return touched && entries.length > 0 && !entries.some(({ onlyLeadsThere }) => onlyLeadsThere)
    ? 'update'
    : undefined;
}

/** A root that the caller may not change is refused before anything beneath it is loaded. */
export function authorizeRoot(
  { entity, stored, rights, pointer }: Change,
  action: keyof Rights,
  { expectVersions }: WriteCall,
): void {
  if (!stored) return;
  if (!rights[action]) throw forbidden(entity, action, pointer);
  if (expectVersions && !(entity.version && expectVersions.includes(String(stored[entity.version.name])))) {
    throw errorAt('precondition_failed', '', `This ${entity.name} has changed since it was read.`);
  }
}

/** Changing what a parent's document holds takes the same rights, whether or not the request goes through that parent. */
export function authorizeShifts(state: WriteState, shifts: readonly Shift[]): void {
  for (const { relation, child, decider } of shifts) {
    if (decider?.rights.read && decider.rights.update) continue;
    const { entity, field } = holderOf(relation);
    if (child.entity !== entity) throw state.failure('forbidden', child.pointer, ALSO_FORBIDDEN);
    const pointer =
      (child.fate === 'kept' && child.entries.length > 0 && !child.isOwnedBy(field)
        ? state.pointerOf(child, field)
        : undefined) ?? child.pointer;
    throw state.failure(
      'forbidden',
      pointer,
      `This would change what a ${relation.source.name} holds, which you may not.`,
    );
  }
}

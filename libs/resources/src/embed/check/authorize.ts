import { forbidden } from '../../access/caller.js';
import type { Action } from '../../catalog/declarations.js';
import { errorAt } from '../../errors/resource-error.js';
import { type Change, requireKey, type Rights } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import type { WriteCall } from '../write-call.js';

/** Applies row policies before anything is written. */
export function authorize(state: WriteState, changes: readonly Change[]): void {
  for (const { operation, entity, stored, pointer } of changes) {
    if (!operation || operation === 'bump') continue;
    if (entity.readOnly)
      throw state.failure('read_only', pointer, `${entity.name} is a view and cannot be written.`);
    if (stored) requireKey(entity);
  }
  if (state.caller.trusted) return;
  for (const change of changes) {
    const action = actionOf(change);
    if (!action) continue;
    const { entity, rights, pointer } = change;
    if (action === 'create') state.caller.require(entity, action, pointer);
    else if (!rights.read)
      throw state.failure('forbidden', pointer, 'This would also remove or change rows that you may not.');
    else if (!rights[action]) throw forbidden(entity, action, pointer);
  }
}

function actionOf({ stored, fate, dirty, touched, entries }: Change): Exclude<Action, 'read'> | undefined {
  if (!stored) return 'create';
  if (fate === 'deleted') return 'delete';
  if (fate === 'restored' || dirty.length > 0) return 'update';
  return touched && !entries.some(({ onlyLeadsThere }) => onlyLeadsThere) ? 'update' : undefined;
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

import type { Entity } from '../../catalog/entity.js';
import { hasHook, runHooks } from '../../sequelize/hooks.js';
import { changedNames, markSaved } from '../../sequelize/instances.js';
import { runAsHook } from '../../sql/open-call.js';
import type { Change, Operation } from '../state/change.js';
import { watchInstance } from '../state/own-values.js';
import type { WriteState } from '../state/write-state.js';
import { validateModel } from './model-validation.js';

// Sequelize registers a save hook as both a create and an update hook.
const HOOKS = {
  insert: { before: 'beforeCreate', after: 'afterCreate' },
  update: { before: 'beforeUpdate', after: 'afterUpdate' },
  restore: { before: 'beforeRestore', after: 'afterRestore' },
  delete: { before: 'beforeDestroy', after: 'afterDestroy' },
  softDelete: { before: 'beforeDestroy', after: 'afterDestroy' },
};

type HookedOperation = keyof typeof HOOKS;

const HOOKED_OPERATIONS = Object.keys(HOOKS) as HookedOperation[];
const SAVE_HOOKS = [HOOKS.insert, HOOKS.update].flatMap(({ before, after }) => [before, after]);

/** A row to write, with its operation fixed before stamping it makes it look changed. */
export interface Write {
  readonly change: Change;
  readonly operation: Operation;
}

/** The operations for which an entity has a hook. */
export function hookedOperations({ model }: Entity, when: 'before' | 'after'): Operation[] {
  return HOOKED_OPERATIONS.filter((operation) => hasHook(model, HOOKS[operation][when]));
}

export function hasRowHooks({ model }: Entity): boolean {
  return SAVE_HOOKS.some((name) => hasHook(model, name));
}

export async function runBeforeHooks(
  state: WriteState,
  write: Write,
  needsValidation: (change: Change) => boolean,
): Promise<void> {
  const { change, operation } = write;
  const watched = watchInstance(state, change);
  await run(state, write, 'before');
  watched.absorb();

  // As in `instance.save()`, an update is validated again, for what its hooks changed.
  if (operation !== 'update' || !needsValidation(change)) return;
  const changed = change.dirty
    .map(({ name }) => name)
    .filter((name) => change.row[name] !== watched.before[name]);
  await validateModel(state, change, changed);
}

/** These run once the whole document is written, so a parent's hook finds its children stored. */
export async function runAfterHooks(state: WriteState, write: Write): Promise<void> {
  const { instance } = write.change;
  instance.isNewRecord = false;
  await run(state, write, 'after');
  markSaved(instance);
}

function run(
  { transaction, caller }: WriteState,
  { change, operation }: Write,
  when: 'before' | 'after',
): Promise<void> {
  const { entity, instance } = change;
  const fields = [...(operation === 'insert' ? entity.fields.keys() : changedNames(instance))];
  for (const stamp of [entity.updatedAt, entity.version])
    if (stamp && !fields.includes(stamp.name)) fields.push(stamp.name);
  const name = HOOKS[operation as HookedOperation][when];
  const options = { transaction, context: caller.context, fields, hooks: true, validate: true };
  return runAsHook(transaction, () => runHooks(entity.model, name, instance, options));
}

import { randomUUID } from 'node:crypto';
import type { InstanceDestroyOptions, Model } from 'sequelize';
import { notDeletedSql } from '../../query/rules/scope-sql.js';
import { runAsHook } from '../../sql/open-call.js';
import { and, sql, tableAs } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { type Change, isSame } from '../state/change.js';
import { deleteInstantOf } from '../state/delete-instant.js';
import type { WriteState } from '../state/write-state.js';
import { deleteRows } from './delete-rows.js';
/** Deletes what a row owns, once it is certain that the row goes. */
export type RemoveOwned = (parent: Change, isSoft: boolean) => Promise<void>;

/**
 * Leaves a delete to the model's own `destroy()`, which may archive the row instead. That it has gone on to Sequelize's
 * shows in the `beforeDestroy` hook, and only then does what the row owns go too.
 */
export async function runOwnDestroy(
  state: WriteState,
  change: Change,
  removeOwned: RemoveOwned,
): Promise<void> {
  const { entity, instance } = change;
  const { model, deletedAt } = entity;
  let isSoft: boolean | undefined;
  const hook = `resources ${randomUUID()}`;
  model.addHook('beforeDestroy', hook, async (row: Model, { force }: InstanceDestroyOptions) => {
    if (row !== instance || isSoft !== undefined) return;
    isSoft = deletedAt !== undefined && !force;
    await removeOwned(change, isSoft);
    // `restore` knows the rows of one delete by their common instant.
    if (isSoft) instance.setDataValue(deletedAt!.name, deleteInstantOf(state).value);
  });
  try {
    const options = { transaction: state.transaction, context: state.caller.context, force: change.isPurged };
    await runAsHook(state.transaction, () => instance.destroy(options));
  } finally {
    model.removeHook('beforeDestroy', hook);
  }

  if (isSoft === false) {
    // Sequelize does not notice when the database skips its statement.
    change.isPurged = true;
    await deleteRows(state, entity, [change]);
    await state.pending.settle();
  } else if (isSoft === undefined && (await isStillStored(state, change))) {
    change.fate = 'kept';
    for (const field of entity.columns)
      change.markDirty(field, !isSame(field.type, change.row[field.name], change.stored![field.name]));
  }
}

async function isStillStored({ session }: WriteState, { entity, address }: Change): Promise<boolean> {
  const isIt = and([matchesAny(entity, 't', entity.key, [address!]), notDeletedSql(entity, 't')]);
  return (await session.run(sql`SELECT 1 FROM ${tableAs(entity, 't')} WHERE ${isIt}`)).length > 0;
}

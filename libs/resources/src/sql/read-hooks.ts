import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { letHooksJoin } from './join-calls.js';
import { inNewTransaction } from './new-transaction.js';
import { enclosingCall, joinsHookQueries, OpenCall, runAsCall, runAsHook } from './open-call.js';
import { changedSettings, settingsFor } from './session-settings.js';
import type { ReadPlace } from './session.js';
import { underSavepoint } from './under-savepoint.js';

/**
 * Runs the hooks of a read, so that what they query is in its transaction, with its caller's role and settings.
 * `hooks` is given the transaction for their options.
 */
export function aroundHooks<Result>(
  connection: Connection,
  { transaction, caller }: ReadPlace,
  hooks: (transaction: Transaction | undefined) => Promise<Result>,
): Promise<Result> {
  const enclosing = enclosingCall(connection, transaction);
  const settings = settingsFor(connection, caller, enclosing?.settings);
  if (!transaction && settings.size === 0) return hooks(undefined);
  // Only a transaction can bring the settings to a query that joins nothing.
  if (!transaction && !joinsHookQueries(connection)) return inNewTransaction(connection, settings, hooks);
  letHooksJoin(connection);
  const run = (place: OpenCall | Transaction) => runAsHook(place, () => hooks(transaction));
  const call = new OpenCall(connection, transaction, settings);
  const done =
    transaction && changedSettings(settings, enclosing?.settings).size > 0
      ? underSavepoint(connection, transaction, settings, run)
      : runAsCall(call, () => run(call));
  return enclosing?.track(done) ?? done;
}

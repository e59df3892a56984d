// A call starts by exchanging the catalog's entity for the one that its tenant's tables have typed. All that the call
// then reaches from there is of the same description.
import type { Transaction } from 'sequelize';
import type { Entity } from '../catalog/entity.js';
import { translateReadFailure } from '../errors/database-failure.js';
import { logged } from '../errors/log-failure.js';
import { enclosingCall } from '../sql/open-call.js';
import { type SessionSource, settingsFor } from '../sql/session-settings.js';
import { chooseTransaction, sessionIn, withReadSession } from '../sql/session.js';
import { entityIn } from './description.js';
import {
  currentDescription,
  descriptionFor,
  keptDescription,
  likelyDescription,
  scopeOf,
} from './real-tables.js';

/** For a call that has no client yet. It takes one only if its search path and role have no description. */
export async function describedFor(
  entity: Entity,
  caller: SessionSource,
  given?: Transaction | null,
): Promise<Entity> {
  const { connection } = entity;
  const transaction = chooseTransaction(connection, given);
  const settings = settingsFor(connection, caller, enclosingCall(connection, transaction)?.settings);
  try {
    const description =
      likelyDescription(entity, scopeOf(settings)) ??
      (await withReadSession(connection, { transaction, caller }, (session) =>
        currentDescription(connection, session),
      ));
    return entityIn(description, entity);
  } catch (error) {
    throw logged(translateReadFailure(error));
  }
}

/** The same without asking. Undefined where that would be needed. */
export function asKept(entity: Entity, caller: SessionSource): Entity | undefined {
  const description = keptDescription(entity, scopeOf(settingsFor(entity.connection, caller)));
  return description && entityIn(description, entity);
}

/** For each attempt at a write, inside `transact`. */
export async function describedIn(transaction: Transaction, entity: Entity): Promise<Entity> {
  return entityIn(await descriptionFor(entity, sessionIn(entity.connection, transaction)), entity);
}

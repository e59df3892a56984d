import type { Transaction } from 'sequelize';
import type { Caller } from '../access/caller.js';
import type { Entity, RelationTree } from '../catalog/entity.js';
import { relationTree } from '../catalog/relation-tree.js';
import { asKept, describedIn } from '../database/described-entity.js';
import { mayWriteAlone } from '../sql/lone-statement.js';
import { transact } from '../sql/transact.js';
import type { WriteCall } from './write-call.js';

/** What a service's call says of where it writes, and for whom. */
export interface Target {
  readonly registered: Entity;
  readonly caller: Caller;
  readonly include: unknown;
  readonly given: Transaction | null | undefined;
}

export function inTransaction<Result>(
  { registered, caller, include, given }: Target,
  work: (call: WriteCall) => Promise<Result>,
): Promise<Result> {
  const attempt = async (transaction: Transaction) => {
    const entity = await describedIn(transaction, registered);
    return work({ entity, caller, transaction, tree: treeOf(entity, include), isLast: true });
  };
  return transact(registered.connection, given, attempt, caller);
}

/** The start of a write that may do without a transaction. */
export function loneCall({ registered, caller, include, given }: Target) {
  const entity = mayWriteAlone(registered.connection, given) ? asKept(registered, caller) : undefined;
  return entity && { entity, caller, tree: treeOf(entity, include) };
}

function treeOf(entity: Entity, include: unknown): RelationTree {
  return include ? relationTree(entity, include) : entity.embedded;
}

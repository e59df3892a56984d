import type { FindOptions, Transaction } from 'sequelize';
import type { Caller } from '../../access/caller.js';
import type { Entity } from '../../catalog/entity.js';
import { hasHook, runHooks } from '../../sequelize/hooks.js';
import { RowRules } from './row-rules.js';

const beforeFindHooks = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions'];

/** Runs the `beforeFind` hooks of these entities, once each. The `where` they leave narrows the entity wherever it is reached. */
export async function rulesAfterFindHooks(
  caller: Caller,
  entities: Iterable<Entity>,
  transaction: Transaction | undefined,
): Promise<RowRules> {
  const hooked = new Map<Entity, FindOptions>();
  for (const entity of entities) {
    for (const hook of beforeFindHooks) {
      if (!hasHook(entity.model, hook)) continue;
      if (!hooked.has(entity))
        hooked.set(entity, { where: {}, transaction, context: caller.context } as FindOptions);
      await runHooks(entity.model, hook, hooked.get(entity));
    }
  }
  return new RowRules(caller, hooked);
}

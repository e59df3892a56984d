import { type FindOptions, type Transaction, Utils } from 'sequelize';
import type { Caller } from '../../access/caller.js';
import { concealedByList, selectedAttributes } from '../../access/concealed/concealed.js';
import type { Entity } from '../../catalog/entity.js';
import { hasHook, runHooks } from '../../sequelize/hooks.js';
import { modelFacts } from '../../sequelize/models.js';
import { aroundHooks } from '../../sql/read-hooks.js';
import { RowRules } from './row-rules.js';

const beforeFindHooks = ['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions'] as const;

/**
 * Runs the `beforeFind` hooks of these entities, once each. The `where` they leave narrows the entity wherever it is
 * reached. Where they narrow `attributes`, the rules are those of another `caller`, who cannot read what was left out.
 */
export async function rulesAfterFindHooks(
  caller: Caller,
  entities: Iterable<Entity>,
  transaction: Transaction | undefined,
): Promise<RowRules> {
  const hooked = new Map<Entity, FindOptions>();
  const concealed = new Map<Entity, string[]>();
  for (const entity of entities) {
    if (hooked.has(entity) || !beforeFindHooks.some((hook) => hasHook(entity.model, hook))) continue;
    const options = await aroundHooks(entity.connection, { transaction, caller }, (transaction) =>
      optionsAfterHooks(entity, { where: {}, transaction, context: caller.context } as FindOptions),
    );
    hooked.set(entity, options);
    const view = caller.view(entity);
    const names = concealedByList(entity, options.attributes).filter(
      (name) => view.byProperty.get(name)!.readable,
    );
    if (names.length > 0) concealed.set(entity, names);
  }
  return new RowRules(concealed.size > 0 ? caller.concealing(concealed) : caller, hooked);
}

/** Each hook finds `attributes` as it does in Sequelize: the default scope's, then as a list, and at last always there. */
async function optionsAfterHooks(entity: Entity, options: FindOptions): Promise<FindOptions> {
  const { model } = entity;
  const [first, second, third] = beforeFindHooks;
  const listAttributes = () => {
    options.attributes = selectedAttributes(entity, options.attributes) as string[];
  };
  const { attributes } = modelFacts(model).defaultScope;
  if (attributes) options.attributes = Utils.cloneDeep(attributes);
  await runHooks(model, first, options);
  if (options.attributes) listAttributes();
  await runHooks(model, second, options);
  listAttributes();
  await runHooks(model, third, options);
  return options;
}

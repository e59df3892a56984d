import { type FindOptions, type Transaction, Utils } from 'sequelize';
import type { Caller } from '../../access/caller.js';
import { concealedByList, selectedAttributes } from '../../access/concealed/concealed.js';
import type { Entity } from '../../catalog/entity.js';
import { hasHook, runHooks } from '../../sequelize/hooks.js';
import { modelFacts } from '../../sequelize/models.js';
import { aroundHooks } from '../../sql/read-hooks.js';
import { RowRules } from './row-rules.js';

export const beforeFindHooks = [
  'beforeFind',
  'beforeFindAfterExpandIncludeAll',
  'beforeFindAfterOptions',
] as const;

/** The rules of a call that knows at once which entities it reaches. */
export function rulesAfterFindHooks(
  caller: Caller,
  entities: Iterable<Entity>,
  transaction: Transaction | undefined,
): Promise<RowRules> {
  return new FindHooks(caller, transaction).rules(entities);
}

/**
 * The `beforeFind` hooks of one call, which run once for each entity. The `where` they leave narrows the entity wherever
 * it is reached. Where they narrow `attributes`, `caller` becomes one who cannot read what was left out.
 */
export class FindHooks {
  private readonly hooked = new Map<Entity, FindOptions>();

  constructor(
    public caller: Caller,
    private readonly transaction: Transaction | undefined,
  ) {}

  /** The rules once the hooks of these entities have run. */
  async rules(entities: Iterable<Entity>): Promise<RowRules> {
    for (const entity of entities) {
      if (!this.hooked.has(entity) && beforeFindHooks.some((hook) => hasHook(entity.model, hook)))
        await this.run(entity);
    }
    return new RowRules(this.caller, this.hooked);
  }

  private async run(entity: Entity): Promise<void> {
    const { caller } = this;
    const options = await aroundHooks(
      entity.connection,
      { transaction: this.transaction, caller },
      (transaction) =>
        optionsAfterHooks(entity, { where: {}, transaction, context: caller.context } as FindOptions),
    );
    this.hooked.set(entity, options);
    const view = caller.view(entity);
    const names = concealedByList(entity, options.attributes).filter(
      (name) => view.byProperty.get(name)!.readable,
    );
    if (names.length > 0) this.caller = caller.concealing(new Map([[entity, names]]));
  }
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

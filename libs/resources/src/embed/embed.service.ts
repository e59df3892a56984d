import { Injectable } from '@nestjs/common';
import { Model } from 'sequelize';
import { Access } from '../access/access.js';
import { Takes } from '../access/service-arguments.js';
import { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import { columnNamed } from '../catalog/describe-relation.js';
import type { Key } from '../catalog/entity-types.js';
import type { Entity } from '../catalog/entity.js';
import { extend } from '../collections/extend.js';
import { declarationError, errorAt } from '../errors/resource-error.js';
import { parseKey } from '../query/plan/parse-key.js';
import type { CallOptions, Filter } from '../query/query.js';
import { Traced } from '../sql/traced.decorator.js';
import type { LoneMode } from './lone/row-program.js';
import { writeAlone } from './lone/write-alone.js';
import { refreshInstances } from './result/refresh-instances.js';
import { reload } from './result/reload.js';
import type { WritePlan } from './result/write-plan.js';
import { inTransaction, loneCall, type Target } from './service-target.js';
import type { WriteMode } from './write-call.js';
import type {
  IncludeOption,
  ManyOptions,
  RemoveOptions,
  UpsertOptions,
  Values,
  WriteInclude,
  WriteOptions,
  Written,
} from './write-options.js';
import { filteredWrite, graphWrite } from './write-signatures.js';
import { Writer } from './writer.js';

/**
 * Writes a graph of rows as one document: atomically, validated, in a few statements whatever its size.
 * The option `include` names the relations that may be written; left out, they are the `@Embedded()` ones.
 *
 * @example
 * ```ts
 * const order = await embed.insert(Order, { note: 'Gift', items: [{ quantity: 2, product: { id: 7 } }] });
 * await embed.update(Order, { id: order.id, items: [{ id: order.items[0].id, quantity: 3 }] });
 * ```
 */
@Injectable()
@Traced<EmbedService>(
  'insert',
  'update',
  'upsert',
  'insertMany',
  'upsertMany',
  'save',
  'remove',
  'updateMany',
  'removeMany',
  'restore',
  'plan',
)
export class EmbedService {
  /** @internal */
  constructor(
    private readonly catalog: Catalog,
    private readonly access: Access,
    private readonly writer: Writer,
  ) {}

  /**
   * Creates a row and what is nested in it, and returns them as they were stored.
   *
   * @example
   * ```ts
   * const order = await embed.insert(Order, { items: [{ quantity: 2, productId: 7 }] }, { include: ['items'], context });
   * ```
   */
  insert<M extends Model, const Options extends WriteOptions<M> & IncludeOption<M> = WriteOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<Values<M>>,
    options: Options,
  ): Promise<Written<M, Options>>;
  /** The same, with `include` as an argument of its own. */
  insert<M extends Model, const Options extends WriteOptions<M> = WriteOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<Values<M>>,
    include?: NoInfer<WriteInclude<M>>,
    options?: Options,
  ): Promise<Written<M, Options>>;
  @Takes(graphWrite(['Entity', 'values'], ['reload']))
  async insert(model: EntityClass, values: unknown, include?: unknown, options?: object): Promise<unknown> {
    return (await this.write('insert', model, [values], false, include, options))[0];
  }

  /**
   * Changes the row whose key is in `values`. What they leave out is untouched, and a list that they give replaces
   * the stored one.
   *
   * @example
   * ```ts
   * // Changes item 10, adds an item, and deletes the order's other items.
   * await embed.update(Order, { id: 1, items: [{ id: 10, quantity: 3 }, { quantity: 1, productId: 7 }] });
   * ```
   */
  update<M extends Model, const Options extends WriteOptions<M> & IncludeOption<M> = WriteOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<Values<M>>,
    options: Options,
  ): Promise<Written<M, Options>>;
  /** The same, with `include` as an argument of its own. */
  update<M extends Model, const Options extends WriteOptions<M> = WriteOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<Values<M>>,
    include?: NoInfer<WriteInclude<M>>,
    options?: Options,
  ): Promise<Written<M, Options>>;
  @Takes(graphWrite(['Entity', 'values'], ['reload']))
  async update(model: EntityClass, values: unknown, include?: unknown, options?: object): Promise<unknown> {
    return (await this.write('update', model, [values], false, include, options))[0];
  }

  /**
   * Updates the row found by its key or by `options.matchBy`, or else inserts it.
   *
   * @example
   * ```ts
   * await embed.upsert(Product, { sku: 'CARD-1', name: 'Card' }, { matchBy: ['sku'] });
   * ```
   */
  upsert<M extends Model, const Options extends UpsertOptions<M> & IncludeOption<M> = UpsertOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<Values<M>>,
    options: Options,
  ): Promise<Written<M, Options>>;
  /** The same, with `include` as an argument of its own. */
  upsert<M extends Model, const Options extends UpsertOptions<M> = UpsertOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<Values<M>>,
    include?: NoInfer<WriteInclude<M>>,
    options?: Options,
  ): Promise<Written<M, Options>>;
  @Takes(graphWrite(['Entity', 'values'], ['reload', 'matchBy']))
  async upsert(model: EntityClass, values: unknown, include?: unknown, options?: object): Promise<unknown> {
    return (await this.write('upsert', model, [values], false, include, options))[0];
  }

  /**
   * Inserts all of the documents or none, in as many statements as one takes.
   *
   * @example
   * ```ts
   * const orders = await embed.insertMany(Order, [{ note: 'Gift' }, { items: [{ quantity: 1, productId: 7 }] }]);
   * ```
   */
  insertMany<M extends Model, const Options extends WriteOptions<M> & IncludeOption<M> = WriteOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<readonly Values<M>[]>,
    options: Options,
  ): Promise<Written<M, Options>[]>;
  /** The same, with `include` as an argument of its own. */
  insertMany<M extends Model, const Options extends WriteOptions<M> = WriteOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<readonly Values<M>[]>,
    include?: NoInfer<WriteInclude<M>>,
    options?: Options,
  ): Promise<Written<M, Options>[]>;
  @Takes(graphWrite(['Entity', 'values'], ['reload']))
  async insertMany(
    model: EntityClass,
    values: readonly unknown[],
    include?: unknown,
    options?: object,
  ): Promise<unknown> {
    return this.write('insert', model, values, true, include, options);
  }

  /**
   * Upserts all of the documents or none, in as many statements as one takes.
   *
   * @example
   * ```ts
   * const priceList = [{ sku: 'CARD-1', price: 3 }, { sku: 'PEN-2', price: 5 }];
   * await embed.upsertMany(Product, priceList, { matchBy: ['sku'], reload: false });
   * ```
   */
  upsertMany<M extends Model, const Options extends UpsertOptions<M> & IncludeOption<M> = UpsertOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<readonly Values<M>[]>,
    options: Options,
  ): Promise<Written<M, Options>[]>;
  /** The same, with `include` as an argument of its own. */
  upsertMany<M extends Model, const Options extends UpsertOptions<M> = UpsertOptions<M>>(
    model: EntityClass<M>,
    values: NoInfer<readonly Values<M>[]>,
    include?: NoInfer<WriteInclude<M>>,
    options?: Options,
  ): Promise<Written<M, Options>[]>;
  @Takes(graphWrite(['Entity', 'values'], ['reload', 'matchBy']))
  async upsertMany(
    model: EntityClass,
    values: readonly unknown[],
    include?: unknown,
    options?: object,
  ): Promise<unknown> {
    return this.write('upsert', model, values, true, include, options);
  }

  /**
   * Stores an instance whose loaded relations were edited in place, and brings those instances up to date.
   *
   * @example
   * ```ts
   * const order = await Order.findByPk(1, { include: ['items'], rejectOnEmpty: true });
   * order.items[0].quantity += 1;
   * await embed.save(order);
   * ```
   */
  save<M extends Model, const Options extends WriteOptions<M> & IncludeOption<M> = WriteOptions<M>>(
    instance: M,
    options: Options,
  ): Promise<Written<M, Options>>;
  /** The same, with `include` as an argument of its own. */
  save<M extends Model, const Options extends WriteOptions<M> = WriteOptions<M>>(
    instance: M,
    include?: NoInfer<WriteInclude<M>>,
    options?: Options,
  ): Promise<Written<M, Options>>;
  @Takes(graphWrite(['instance'], ['reload']))
  async save(instance: Model, include?: unknown, options?: WriteOptions<never>): Promise<unknown> {
    if (!(instance instanceof Model))
      throw declarationError('save', 'It takes an instance. For plain values use insert, update or upsert.');
    const mode = instance.isNewRecord ? 'insert' : 'update';
    const { root, result } = await inTransaction(
      this.target(this.classOf(instance), include, options),
      (call) =>
        this.writer.write(extend(call, { mode, documents: [instance] }), async (written, roots) => ({
          root: roots[0]!,
          result: await reload(call, written, options?.reload),
        })),
    );
    refreshInstances(root);
    return result[0];
  }

  /**
   * Deletes a row and all that it owns, deepest first. Paranoid rows are soft-deleted, unless `force` is set.
   *
   * @example
   * ```ts
   * await embed.remove(Order, 1, { context });
   * ```
   */
  remove<M extends Model>(
    model: EntityClass<M>,
    key: NoInfer<Key<M>>,
    options: NoInfer<RemoveOptions & IncludeOption<M>>,
  ): Promise<void>;
  /** The same, with `include` as an argument of its own. */
  remove<M extends Model>(
    model: EntityClass<M>,
    key: NoInfer<Key<M>>,
    include?: NoInfer<WriteInclude<M>>,
    options?: RemoveOptions,
  ): Promise<void>;
  @Takes(graphWrite(['Entity', 'key'], ['force']))
  async remove(model: EntityClass, key: unknown, include?: unknown, options?: RemoveOptions): Promise<void> {
    const target = this.target(model, include, options);
    const lone = options?.force ? undefined : loneCall(target);
    const loneKey = lone && parseKey(lone.caller, lone.entity, key);
    if (
      lone &&
      (await writeAlone(extend(lone, { mode: 'remove', key: loneKey }), (written) => written.keys()))
    )
      return;
    await inTransaction(target, (call) =>
      this.writer.remove(
        extend(call, { key: parseKey(call.caller, call.entity, key), force: options?.force }),
      ),
    );
  }

  /**
   * Applies `values` to every row that matches, all or none, with validators, hooks and versions.
   *
   * @example
   * ```ts
   * const { count } = await embed.updateMany(Order, { status: 'open' }, { status: 'cancelled' }, { max: 500 });
   * ```
   */
  @Takes(filteredWrite(['Entity', 'filter', 'values']))
  async updateMany<M extends Model>(
    model: EntityClass<M>,
    filter: NoInfer<Filter<M>>,
    values: NoInfer<Values<M>>,
    options: ManyOptions = {},
  ): Promise<{ count: number }> {
    const count = await inTransaction(this.target(model, undefined, options), (call) =>
      this.writer.updateMany(extend(call, { filter, max: options.max, document: values })),
    );
    return { count };
  }

  /**
   * Deletes every row that matches and all that they own, all or none. Paranoid rows are soft-deleted.
   *
   * @example
   * ```ts
   * const { count } = await embed.removeMany(Order, { items: { none: {} } }, { max: 100 });
   * ```
   */
  @Takes(filteredWrite(['Entity', 'filter']))
  async removeMany<M extends Model>(
    model: EntityClass<M>,
    filter: NoInfer<Filter<M>>,
    options: ManyOptions = {},
  ): Promise<{ count: number }> {
    const count = await inTransaction(this.target(model, undefined, options), (call) =>
      this.writer.removeMany(extend(call, { filter, max: options.max })),
    );
    return { count };
  }

  /**
   * Brings back a soft-deleted row, and the descendants that were deleted with it.
   *
   * @example
   * ```ts
   * await embed.restore(Order, 1, { context });
   * ```
   */
  restore<M extends Model>(
    model: EntityClass<M>,
    key: NoInfer<Key<M>>,
    options: NoInfer<CallOptions & IncludeOption<M>>,
  ): Promise<void>;
  /** The same, with `include` as an argument of its own. */
  restore<M extends Model>(
    model: EntityClass<M>,
    key: NoInfer<Key<M>>,
    include?: NoInfer<WriteInclude<M>>,
    options?: CallOptions,
  ): Promise<void>;
  @Takes(graphWrite(['Entity', 'key']))
  async restore(model: EntityClass, key: unknown, include?: unknown, options?: CallOptions): Promise<void> {
    await inTransaction(this.target(model, include, options), (call) =>
      this.writer.restore(extend(call, { key: parseKey(call.caller, call.entity, key) })),
    );
  }

  /**
   * What `upsert` would insert, update, delete, link and unlink. It validates as `upsert` does, and writes nothing.
   *
   * @example
   * ```ts
   * const { deleted } = await embed.plan(Order, { id: 1, items: [] });
   * console.log(`This would delete ${deleted.length} rows.`);
   * ```
   */
  plan<M extends Model>(
    model: EntityClass<M>,
    values: NoInfer<Values<M>>,
    options: NoInfer<Omit<UpsertOptions<M>, 'reload'> & IncludeOption<M>>,
  ): Promise<WritePlan>;
  /** The same, with `include` as an argument of its own. */
  plan<M extends Model>(
    model: EntityClass<M>,
    values: NoInfer<Values<M>>,
    include?: NoInfer<WriteInclude<M>>,
    options?: NoInfer<Omit<UpsertOptions<M>, 'reload'>>,
  ): Promise<WritePlan>;
  @Takes(graphWrite(['Entity', 'values'], ['reload', 'matchBy']))
  async plan(
    model: EntityClass,
    values: unknown,
    include?: unknown,
    options?: UpsertOptions<never>,
  ): Promise<WritePlan> {
    const planning = inTransaction(this.target(model, include, options), async (call) => {
      const plan = await this.writer.plan(
        extend(call, {
          mode: 'upsert',
          documents: [values],
          matchBy: matchFields(call.entity, options?.matchBy),
        }),
      );
      throw new Planned(plan);
    });
    return planning.catch((outcome: unknown) =>
      outcome instanceof Planned ? outcome.plan : Promise.reject(outcome as Error),
    );
  }

  private async write(
    mode: WriteMode,
    model: EntityClass,
    documents: readonly unknown[],
    many: boolean,
    include: unknown,
    options: object = {},
  ): Promise<object[]> {
    const { matchBy, reload: reloading } = options as UpsertOptions<never>;
    if (!Array.isArray(documents))
      throw errorAt('validation_failed', '', 'Expected a list of documents.', 'invalid_shape');
    const target = this.target(model, include, options);
    const lone = mode === 'upsert' || many ? undefined : loneCall(target);
    const alone =
      lone &&
      (await writeAlone(
        extend(lone, { mode: mode as LoneMode, document: documents[0] as unknown }),
        (written) => reload(lone, written, reloading),
      ));
    if (alone) return alone.result;
    return inTransaction(target, (call) =>
      this.writer.write(
        extend(call, { mode, documents, many, matchBy: matchFields(call.entity, matchBy) }),
        (written) => reload(call, written, reloading),
      ),
    );
  }

  private target(model: { name: string }, include: unknown, options: CallOptions = {}): Target {
    const registered = this.catalog.entity(model, options);
    return {
      registered,
      caller: this.access.callerOf(registered, options),
      include,
      given: options.transaction,
    };
  }

  /** An instance found through `Order.scope(...)` or `Order.unscoped()` belongs to a subclass. */
  private classOf(instance: Model): { name: string } {
    const own = instance.constructor;
    const base = Object.getPrototypeOf(own) as typeof own;
    return this.catalog.entitiesOf(own).length === 0 && base.name === own.name ? base : own;
  }
}

/** Thrown to roll back whatever a validation hook wrote while a plan was made. */
class Planned extends Error {
  constructor(readonly plan: WritePlan) {
    super();
  }
}

function matchFields(entity: Entity, names: readonly string[] = []) {
  return names.map((name) => columnNamed(entity, name, 'matchBy'));
}

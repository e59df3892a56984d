import { Injectable, Logger } from '@nestjs/common';
import type { Transaction } from 'sequelize';
import { Takes } from '../access/service-arguments.js';
import { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import type { Connection } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { syncsTables } from '../sequelize/connection.js';
import { Traced } from '../sql/traced.decorator.js';
import { AutoRefresh } from './auto-refresh.js';
import { type DdlSession, withDdlSession } from './ddl-session.js';
import { refreshViews } from './refresh-views.js';
import { dropViews } from './remove-views.js';
import { reviewViews, type ViewReview } from './review-views.js';
import { readStoredViews } from './stored-views.js';
import { planSync, syncViews } from './sync-views.js';
import { lostViews } from './table-sync.js';
import { type DeclaredView, ViewRegistry } from './view-registry.js';
import { stateOf, type ViewState } from './view-state.js';

/** Options that every call of `ViewService` takes. */
export interface ViewCallOptions {
  /** The connection's name. Default: every connection, or that of the given entity or transaction. */
  readonly connection?: string;
  /** A transaction of yours to run in. Default: Sequelize's CLS transaction, or else one of the call's own. */
  readonly transaction?: Transaction | null;
}

/** Options of a refresh. */
export interface RefreshOptions extends ViewCallOptions {
  /** Lets readers go on meanwhile. Default: whenever the view has a key. */
  readonly concurrently?: boolean;
  /** First refreshes the materialized views that this one reads, however deep. */
  readonly cascade?: boolean;
  /** The schemas in which to look for a view that has none of its own, as in a read: `'tenant_7, public'`. */
  readonly searchPath?: string;
}

// No rules apply to these calls, so `trusted` is true of them, and a `context` would be passed over.
const viewOptionNames = ['connection', 'transaction', 'trusted'];
export const refreshOptionNames = [...viewOptionNames, 'concurrently', 'cascade', 'searchPath'];

/** A declared view, and how it stands in the database. */
export interface ViewStatus {
  /** Its name in the database. */
  readonly name: string;
  /** Its PostgreSQL schema, if the entity names one. */
  readonly schema: string | undefined;
  /** The name of its connection. */
  readonly connection: string;
  /** The name of the entity that declares it. */
  readonly entity: string;
  /** `'search'` for the documents of a `@Searchable` entity. */
  readonly kind: 'view' | 'search';
  /** Whether it is a materialized view. */
  readonly materialized: boolean;
  /** Whether it exists and can be read. */
  readonly populated: boolean;
  /** How the database compares with the declaration. `sync` creates a `missing` view and rebuilds a `changed` one. */
  readonly state: 'current' | 'changed' | 'missing' | 'unmanaged';
  /** Set for a search index that triggers keep current. */
  readonly live?: true;
  /** Set for a current search index that `sync` would still mend: it has an earlier format, or misses a partition. */
  readonly outdated?: true;
}

/**
 * Creates, updates, refreshes and drops the views of `@View` and `@Searchable` entities.
 *
 * @example
 * ```ts
 * await views.sync();
 * await views.refresh(DailySales);
 * ```
 */
@Injectable()
@Traced<ViewService>('refresh')
export class ViewService {
  /** @internal */
  constructor(
    private readonly catalog: Catalog,
    private readonly registry: ViewRegistry,
    private readonly autoRefresh: AutoRefresh,
  ) {}

  /** @internal */
  async onModuleInit(): Promise<void> {
    for (const connection of this.catalog.connections) {
      if (connection.settings.views?.sync ?? syncsTables(connection.sequelize))
        await this.syncAtBoot(connection);
      await this.learnUnmanaged(connection);
    }
    for (const connection of this.catalog.connections) await this.autoRefresh.start(connection);
  }

  /**
   * Creates missing views and rebuilds changed ones, in one transaction. Returns the statements that it ran.
   *
   * @example
   * ```ts
   * const statements = await views.sync();
   * ```
   */
  @Takes({ parameters: ['options'], options: viewOptionNames })
  async sync(options: ViewCallOptions = {}): Promise<string[]> {
    return this.syncAllBut(['current'], options);
  }

  /**
   * The statements that `sync` would run now. It changes nothing.
   *
   * @example
   * ```ts
   * if ((await views.plan()).length > 0) throw new Error('The views need a migration.');
   * ```
   */
  @Takes({ parameters: ['options'], options: viewOptionNames })
  async plan(options: ViewCallOptions = {}): Promise<string[]> {
    return this.onConnections(options, async (session, views, { sequelize }) =>
      (await planSync(session, views, { lost: lostViews(sequelize) })).map(({ sql }) => sql),
    );
  }

  /**
   * Drops every declared view that is managed, and the managed views that read them.
   *
   * @example
   * ```ts
   * await views.drop({ connection: 'reports' });
   * ```
   */
  @Takes({ parameters: ['options'], options: viewOptionNames })
  async drop(options: ViewCallOptions = {}): Promise<void> {
    await this.onConnections(options, async (session, views) => {
      const tables = views.filter(({ managed }) => managed).map(({ table }) => table);
      await dropViews(
        session,
        tables,
        views.filter(({ managed }) => !managed),
      );
      return [];
    });
  }

  /**
   * Recomputes a materialized view.
   *
   * @example
   * ```ts
   * await views.refresh(DailySales, { cascade: true });
   * ```
   */
  @Takes({ parameters: ['Entity', 'options'], options: refreshOptionNames })
  async refresh(model: EntityClass, options: RefreshOptions = {}): Promise<void> {
    const entity = this.catalog.entity(model, options);
    await this.learnUnmanaged(entity.connection, options.transaction);
    const view = this.registry.of(entity);
    if (!view.materialized && !options.cascade) {
      throw declarationError(
        view.entity.name,
        'It is not materialized, so it is always current. `cascade` refreshes the materialized views that it reads.',
      );
    }
    await refreshViews(options.cascade ? this.registry.withSources([view]) : [view], options);
  }

  /**
   * The declared views, each after those that it reads.
   *
   * @example
   * ```ts
   * const stale = (await views.list()).filter((view) => view.state === 'changed');
   * ```
   */
  @Takes({ parameters: ['options'], options: viewOptionNames })
  async list(options: ViewCallOptions = {}): Promise<ViewStatus[]> {
    return this.onConnections(options, async (session, views, { name: connection }) => {
      const { byId, idOf } = await readStoredViews(session, views);
      return views.map((view) => {
        const { table, entity, kind, managed, upkeep } = view;
        const stored = byId.get(idOf(table));
        const state = stateOf(view, stored);
        return {
          ...table,
          connection,
          entity: entity.name,
          kind,
          materialized: stored && !managed ? stored.kind === 'MATERIALIZED VIEW' : view.materialized,
          populated: stored?.populated ?? false,
          ...(state === 'outdated' ? { state: 'current', outdated: true } : { state }),
          ...(upkeep && { live: true }),
        };
      });
    });
  }

  /**
   * The SELECT that defines a view.
   *
   * @example
   * ```ts
   * console.log(views.definition(DailySales));
   * ```
   */
  @Takes({ parameters: ['Entity', 'options'], options: viewOptionNames })
  definition(model: EntityClass, options: Pick<ViewCallOptions, 'connection'> = {}): string {
    const { entity, select } = this.registry.of(this.catalog.entity(model, options));
    if (select === '')
      throw declarationError(entity.name, 'It is not managed, so only the database has its SELECT.');
    return select;
  }

  /** @internal */
  async review(connection: string): Promise<ViewReview | undefined> {
    const [review] = await this.onConnections({ connection }, async (session, views, { sequelize }) => [
      await reviewViews(session, views, lostViews(sequelize)),
    ]);
    return review;
  }

  /** An outdated index still answers, so a boot that may not rebuild it goes on. */
  private async syncAtBoot({ name: connection }: Connection): Promise<void> {
    await this.syncAllBut(['current', 'outdated'], { connection });
    await this.sync({ connection }).catch((error: Error) =>
      new Logger('Resources').warn(
        `A search index stays outdated until ViewService.sync() succeeds. ${error.message}`,
      ),
    );
  }

  private syncAllBut(accepts: readonly ViewState[], options: ViewCallOptions): Promise<string[]> {
    return this.onConnections(options, async (session, views, { sequelize }) => {
      const steps = await syncViews(session, views, { lost: lostViews(sequelize), accepts });
      lostViews(sequelize).length = 0;
      return steps.map(({ sql }) => sql);
    });
  }

  private async learnUnmanaged(connection: Connection, transaction?: Transaction | null): Promise<void> {
    if (this.registry.on(connection).every(({ managed }) => managed)) return;
    const stored = await withDdlSession(connection.sequelize, transaction, (session) =>
      readStoredViews(session),
    );
    this.registry.learn(connection, stored);
  }

  private async onConnections<Item>(
    options: ViewCallOptions,
    work: (session: DdlSession, views: DeclaredView[], connection: Connection) => Promise<Item[]>,
  ): Promise<Item[]> {
    const items: Item[] = [];
    for (const connection of this.catalog.chosen(options, 'ViewService')) {
      const views = this.registry.on(connection);
      if (views.length === 0) continue;
      const { sequelize } = connection;
      items.push(
        ...(await withDdlSession(sequelize, options.transaction, (session) =>
          work(session, views, connection),
        )),
      );
    }
    return items;
  }
}

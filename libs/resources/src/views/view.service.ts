import { Injectable } from '@nestjs/common';
import type { Transaction } from 'sequelize';
import { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import type { Connection } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { syncsTables } from '../sequelize/connection.js';
import { AutoRefresh } from './auto-refresh.js';
import { type DdlSession, withDdlSession } from './ddl-session.js';
import { refreshViews } from './refresh-views.js';
import { dropViews } from './remove-views.js';
import { readStoredViews } from './stored-views.js';
import { planSync, stateOf, syncViews } from './sync-views.js';
import { lostViews } from './table-sync.js';
import { type DeclaredView, ViewRegistry } from './view-registry.js';

/** Options that every call of `ViewService` takes. */
export interface ViewCallOptions {
  /** Default: every connection, or that of the given entity or transaction. */
  readonly connection?: string;
  /** Default: Sequelize's CLS transaction, or else one of the call's own. */
  readonly transaction?: Transaction | null;
}

/** Options of a refresh. */
export interface RefreshOptions extends ViewCallOptions {
  /** Lets readers go on meanwhile. Default: whenever the view has a key. */
  readonly concurrently?: boolean;
  /** First refreshes the materialized views that this one reads, however deep. */
  readonly cascade?: boolean;
}

/** A declared view, and how it stands in the database. */
export interface ViewStatus {
  readonly name: string;
  readonly schema: string | undefined;
  readonly connection: string;
  readonly entity: string;
  /** `'search'` for the documents of a `@Searchable` entity. */
  readonly kind: 'view' | 'search';
  readonly materialized: boolean;
  /** Whether it exists and can be read. */
  readonly populated: boolean;
  readonly state: 'current' | 'changed' | 'missing' | 'unmanaged';
}

/**
 * Creates, updates, refreshes and drops the views of `@View` and `@Searchable` entities.
 *
 * @example
 * ```ts
 * await views.refresh(UserBalance, { cascade: true });
 * ```
 */
@Injectable()
export class ViewService {
  /** @internal */
  constructor(
    private readonly catalog: Catalog,
    private readonly registry: ViewRegistry,
    private readonly autoRefresh: AutoRefresh,
  ) {}

  /** @internal */
  async onModuleInit(): Promise<void> {
    for (const { name, settings, sequelize } of this.catalog.connections) {
      if (settings.views?.sync ?? syncsTables(sequelize)) await this.sync({ connection: name });
    }
    for (const connection of this.catalog.connections) this.autoRefresh.start(connection);
  }

  /** Creates missing views and rebuilds changed ones, in one transaction. Returns the statements that it ran. */
  sync(options: ViewCallOptions = {}): Promise<string[]> {
    return this.onConnections(options, async (session, views, { sequelize }) => {
      const steps = await syncViews(session, views, lostViews(sequelize));
      lostViews(sequelize).length = 0;
      return steps.map(({ sql }) => sql);
    });
  }

  /** The statements that `sync` would run now. It changes nothing. */
  plan(options: ViewCallOptions = {}): Promise<string[]> {
    return this.onConnections(options, async (session, views, { sequelize }) =>
      (await planSync(session, views, lostViews(sequelize))).map(({ sql }) => sql),
    );
  }

  /** Drops every declared view, and the managed views that read them. */
  async drop(options: ViewCallOptions = {}): Promise<void> {
    await this.onConnections(options, async (session, views) => {
      const tables = views.map(({ table }) => table);
      await dropViews(session, tables);
      return [];
    });
  }

  /** Recomputes a materialized view. */
  async refresh(model: EntityClass, options: RefreshOptions = {}): Promise<void> {
    const view = this.registry.of(this.catalog.entity(model, options));
    if (!view.materialized && !options.cascade) {
      throw declarationError(
        view.entity.name,
        'It is not materialized, so it is always current. `cascade` refreshes the materialized views that it reads.',
      );
    }
    await refreshViews(options.cascade ? this.registry.withSources([view]) : [view], options);
  }

  /** The declared views, each after those that it reads. */
  list(options: ViewCallOptions = {}): Promise<ViewStatus[]> {
    return this.onConnections(options, async (session, views, { name: connection }) => {
      const { byId, idOf } = await readStoredViews(session);
      return views.map((view) => {
        const { table, entity, kind, materialized } = view;
        const stored = byId.get(idOf(table));
        const [populated, state] = [stored?.populated ?? false, stateOf(view, stored)];
        return { ...table, connection, entity: entity.name, kind, materialized, populated, state };
      });
    });
  }

  /** The SELECT that defines a view. */
  definition(model: EntityClass, options: Pick<ViewCallOptions, 'connection'> = {}): string {
    return this.registry.of(this.catalog.entity(model, options)).select;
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

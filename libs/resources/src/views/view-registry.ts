import { Injectable } from '@nestjs/common';
import { Catalog } from '../catalog/catalog.js';
import type { Connection, Entity, TableName } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { inDependencyOrder } from './dependency-order.js';
import { checkRefreshPolicy, describeView } from './describe-view.js';
import type { StoredViews } from './stored-views.js';
import { tableId, type ViewDefinition } from './view-definition.js';
import { type RefreshPolicy, viewOptionsOf } from './view.decorator.js';

/** A view of this application: an entity itself, or the search documents of one. */
export interface DeclaredView extends ViewDefinition {
  readonly kind: 'view' | 'search';
  readonly entity: Entity;
  readonly refresh: RefreshPolicy;
}

/** The declared views of all connections, and which of them read which. */
@Injectable()
export class ViewRegistry {
  private readonly views: DeclaredView[] = [];

  constructor(catalog: Catalog) {
    catalog.onConnection(({ entities }) => {
      for (const entity of entities) {
        const options = viewOptionsOf(entity.model);
        if (options)
          this.add({
            ...describeView(entity, options),
            kind: 'view',
            entity,
            refresh: options.refresh ?? {},
          });
      }
    });
  }

  add(view: DeclaredView): void {
    const { entity, table, refresh } = view;
    checkRefreshPolicy(entity, refresh);
    const twin = this.declaredOn(entity.connection).find((other) => tableId(other.table) === tableId(table));
    if (twin)
      throw declarationError(
        entity.name,
        `${twin.entity.name} also has a view named "${table.name}". Rename one.`,
      );
    this.views.push(view);
  }

  /** Takes from the database what the views that are not managed read, and whether they are materialized. */
  learn(connection: Connection, { byId, idOf }: StoredViews): void {
    const declared = new Map(this.declaredOn(connection).map((view) => [idOf(view.table), view]));
    const sourcesBehind = (table: TableName): TableName[] => {
      const [known, stored] = [declared.get(idOf(table)), byId.get(idOf(table))];
      return !known && stored?.kind === 'VIEW'
        ? stored.sources.flatMap(sourcesBehind)
        : [known?.table ?? table];
    };
    for (const [id, view] of declared) {
      const stored = byId.get(id);
      if (view.managed || !stored) continue;
      const reads = [...view.reads, ...stored.sources.flatMap(sourcesBehind)];
      this.views[this.views.indexOf(view)] = {
        ...view,
        materialized: stored.kind === 'MATERIALIZED VIEW',
        reads: [...new Map(reads.map((table) => [idOf(table), table])).values()],
      };
    }
  }

  /** In dependency order. */
  on(connection: Connection): DeclaredView[] {
    return this.withSources(this.declaredOn(connection));
  }

  of(entity: Entity): DeclaredView {
    const view = this.views.find((candidate) => candidate.entity === entity && candidate.kind === 'view');
    if (!view) throw declarationError(entity.name, 'It is not a view. Add @View.');
    return view;
  }

  /** These views and all the declared ones that they read, in dependency order. */
  withSources(views: readonly DeclaredView[]): DeclaredView[] {
    return inDependencyOrder(
      views,
      (view) => this.sourcesOf(view),
      ({ entity }) => entity.name,
    );
  }

  /** The names of the tables and materialized views whose rows `view` reads, directly or through plain views. */
  storesBehind(view: DeclaredView): string[] {
    const plain = this.sourcesOf(view).filter(({ materialized }) => !materialized);
    return [...view.reads.map(({ name }) => name), ...plain.flatMap((source) => this.storesBehind(source))];
  }

  private sourcesOf({ entity, reads }: DeclaredView): DeclaredView[] {
    const ids = reads.map((table) => tableId(table));
    return this.declaredOn(entity.connection).filter(({ table }) => ids.includes(tableId(table)));
  }

  private declaredOn(connection: Connection): DeclaredView[] {
    return this.views.filter(({ entity }) => entity.connection === connection);
  }
}

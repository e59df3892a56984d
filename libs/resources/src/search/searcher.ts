import { Injectable } from '@nestjs/common';
import type { Caller } from '../access/caller.js';
import { Catalog } from '../catalog/catalog.js';
import type { Entity } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import type { Ranking } from '../query/plan/read-plan.js';
import { ViewRegistry } from '../views/view-registry.js';
import { describeSearchIndex, type SearchIndex } from './search-index.js';
import { type RankingOptions, searchRanking } from './find/search-ranking.js';
import { checkSearchText } from './find/search-terms.js';
import { type SearchableOptions, searchableOptionsOf } from './searchable.decorator.js';

/** Knows the searchable entities, and turns a search into what the reader needs. */
@Injectable()
export class Searcher {
  private readonly indexes = new WeakMap<Entity, SearchIndex>();
  private readonly declared = new Map<Entity['model'], SearchableOptions>();

  constructor(catalog: Catalog, views: ViewRegistry) {
    catalog.onConnection(({ entities }) => {
      for (const entity of entities) {
        const options = searchableOptionsOf(entity.model);
        if (!options) continue;
        this.declared.set(entity.model, options);
        views.add(this.indexOf(entity).view);
      }
    });
  }

  isSearchable(entity: Entity): boolean {
    return this.declared.has(entity.model);
  }

  ranking(entity: Entity, caller: Caller, text: string, options: RankingOptions = {}): Ranking {
    return searchRanking(this.indexOf(entity), caller, checkSearchText(text), options);
  }

  indexOf(entity: Entity): SearchIndex {
    const options = this.declared.get(entity.model);
    if (!options) throw declarationError(entity.name, 'It cannot be searched. Add @Searchable.');
    if (!this.indexes.has(entity)) this.indexes.set(entity, describeSearchIndex(entity, options));
    return this.indexes.get(entity)!;
  }
}

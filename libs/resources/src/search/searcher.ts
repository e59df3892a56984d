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
import { searchableOptionsOf } from './searchable.decorator.js';

/** Knows the searchable entities, and turns a search into what the reader needs. */
@Injectable()
export class Searcher {
  private readonly indexes = new Map<Entity, SearchIndex>();

  constructor(catalog: Catalog, views: ViewRegistry) {
    catalog.onConnection(({ entities }) => {
      for (const entity of entities) {
        const options = searchableOptionsOf(entity.model);
        if (!options) continue;
        const index = describeSearchIndex(entity, options);
        this.indexes.set(entity, index);
        views.add(index.view);
      }
    });
  }

  isSearchable(entity: Entity): boolean {
    return this.indexes.has(entity);
  }

  ranking(entity: Entity, caller: Caller, text: string, options: RankingOptions = {}): Ranking {
    return searchRanking(this.indexOf(entity), caller, checkSearchText(text), options);
  }

  indexOf(entity: Entity): SearchIndex {
    const index = this.indexes.get(entity);
    if (!index) throw declarationError(entity.name, 'It cannot be searched. Add @Searchable.');
    return index;
  }
}

import { Injectable } from '@nestjs/common';
import type { Caller } from '../access/caller.js';
import { Catalog } from '../catalog/catalog.js';
import type { Entity } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { NameResolver } from '../query/filter/name-resolver.js';
import type { Search } from '../query/plan/read-plan.js';
import { noteHighlight } from '../serializer/highlights.js';
import { ViewRegistry } from '../views/view-registry.js';
import { describeSearchIndex, type SearchIndex } from './search-index.js';
import { quotableFields } from './find/readable-fields.js';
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

  ranking(entity: Entity, text: string, options: RankingOptions = {}): Search {
    const [index, checked] = [this.indexOf(entity), checkSearchText(text)];
    if (options.highlight) checkHighlightIsFree(entity);
    return (root) => searchRanking(index, root, checked, options);
  }

  /** Lets the serializer show the highlights that `reader` got to any caller who could have got them too. */
  noteHighlights(entity: Entity, reader: Caller, rows: readonly object[]): void {
    const quotable = (caller: Caller) =>
      quotableFields(this.indexOf(entity).fields, NameResolver.root(caller, entity));
    const quoted = quotable(reader);
    const verdicts = new WeakMap<Caller, boolean>();
    const isShownTo = (caller: Caller) => {
      if (!verdicts.has(caller))
        verdicts.set(
          caller,
          quoted.every((field) => quotable(caller).includes(field)),
        );
      return verdicts.get(caller)!;
    };
    for (const row of rows) noteHighlight(row, isShownTo);
  }

  indexOf(entity: Entity): SearchIndex {
    const options = this.declared.get(entity.model);
    if (!options) throw declarationError(entity.name, 'It cannot be searched. Add @Searchable.');
    if (!this.indexes.has(entity)) this.indexes.set(entity, describeSearchIndex(entity, options));
    return this.indexes.get(entity)!;
  }
}

function checkHighlightIsFree({ name, fields, relations }: Entity): void {
  if (fields.has('highlight') || relations.has('highlight'))
    throw declarationError(`${name}.highlight`, 'The `highlight` option would overwrite it. Rename it.');
}

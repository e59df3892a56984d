import type { Provider } from '@nestjs/common';
import { SearchService } from './search.service.js';
import { Searcher } from './searcher.js';

export const searchProviders: Provider[] = [Searcher, SearchService];

export {
  createSearchIndex,
  dropSearchIndex,
  type MigrationSearchField,
  type MigrationSearchIndex,
} from './migration-helpers.js';
export type { SearchJoin } from './document-view.js';
export { type SearchHit, type SearchOptions, SearchService } from './search.service.js';
export { Searchable, type SearchableOptions, type SearchWeight } from './searchable.decorator.js';

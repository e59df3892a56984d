import { guardTableSync } from '../views/table-sync.js';
import { afterInitialize } from '../views/view-model.js';
import type { RefreshPolicy } from '../views/view.decorator.js';

/** How much a match in a field counts: `'A'` most, `'D'` least. */
export type SearchWeight = 'A' | 'B' | 'C' | 'D';

/** Options of `@Searchable`. */
export interface SearchableOptions {
  /** Weights by attribute, or by a dotted path to an attribute of a related entity. */
  readonly fields: Readonly<Record<string, SearchWeight>>;
  /** A PostgreSQL text search configuration. Default `'english'`; `'simple'` neither stems nor drops words. */
  readonly language?: string;
  /** Matches the last word of a search as a prefix, and indexes words as written so that stemming hides none. */
  readonly prefix?: boolean;
  /** Keeps the index in a table that triggers update in each writer's own transaction, so that it needs no refresh. */
  readonly live?: boolean;
  /** When an index that is not `live` refreshes by itself. Without it, call `SearchService.refresh`. */
  readonly refresh?: RefreshPolicy;
  /** The name of the materialized view, or of the live table. Default: the table's, with `_search`. */
  readonly viewName?: string;
}

const SEARCHABLE = 'nestjs-sequelize-resources:searchable';

/**
 * Gives an entity weighted full-text search, through `SearchService` and `?q=`.
 *
 * @example
 * ```ts
 * @Searchable({ fields: { name: 'A', description: 'B', 'actors.lastName': 'D' }, refresh: { onChange: true } })
 * @Table
 * class Film extends Model {}
 * ```
 */
export function Searchable(options: SearchableOptions): ClassDecorator {
  return (target) => {
    Reflect.defineMetadata(SEARCHABLE, options, target);
    afterInitialize(target, (model) => guardTableSync(model.sequelize!));
  };
}

export function searchableOptionsOf(model: object): SearchableOptions | undefined {
  return Reflect.getMetadata(SEARCHABLE, model) as SearchableOptions | undefined;
}

import { Injectable } from '@nestjs/common';
import type { Model } from 'sequelize';
import { Access } from '../access/access.js';
import { Takes } from '../access/service-arguments.js';
import { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import { checkAmount, checkParts, findParts } from '../query/plan/query-parts.js';
import type { ReadOptions, UncheckedQuery } from '../query/query.js';
import { read } from '../query/read.js';
import type { FindQuery, Found, Inferred } from '../query/results.js';
import { readOptionNames, serviceRequest } from '../query/service-request.js';
import { Traced } from '../sql/traced.decorator.js';
import { refreshViews } from '../views/refresh-views.js';
import { ViewRegistry } from '../views/view-registry.js';
import { refreshOptionNames, type RefreshOptions } from '../views/view.service.js';
import { parseSearchText } from './find/parse-search-text.js';
import { checkSearchText } from './find/search-terms.js';
import { Searcher } from './searcher.js';

/** Options of a search. */
export interface SearchOptions extends ReadOptions {
  /** Matches the last word as a prefix. Default: the `prefix` of `@Searchable`. */
  readonly prefix?: boolean;
  /** Gives each row a `highlight`: escaped HTML with the matching words in `<mark>`. */
  readonly highlight?: boolean;
}

const searchOptionNames = [...readOptionNames, 'prefix', 'highlight'];

/** A row that a search found. */
export type SearchHit<M, Options, Asked = unknown> = Found<M, Options, Asked> &
  (Options extends { readonly highlight: true } ? { highlight: string | null } : unknown);

/**
 * Finds the rows of a `@Searchable` entity by their words.
 *
 * @example
 * ```ts
 * const products = await search.search(Product, 'birthday card', { limit: 10 }, { context });
 * ```
 */
@Injectable()
@Traced<SearchService>('search', 'searchByText', 'refresh')
export class SearchService {
  /** @internal */
  constructor(
    private readonly catalog: Catalog,
    private readonly access: Access,
    private readonly searcher: Searcher,
    private readonly views: ViewRegistry,
  ) {}

  /**
   * The rows that match, best first unless the query sorts them. `text` may hold "phrases", `or` and `-word`.
   *
   * @example
   * ```ts
   * const hits = await search.search(Product, '"gift card" -paper', { limit: 10 }, { context, highlight: true });
   * console.log(hits[0]?.highlight);
   * ```
   */
  @Takes({ parameters: ['Entity', 'text', 'query', 'options'], options: searchOptionNames })
  async search<M extends Model, const Options extends SearchOptions = SearchOptions, const Asked = unknown>(
    model: EntityClass<M>,
    text: string,
    query?: Inferred<Asked, NoInfer<FindQuery<M, Asked>>>,
    options?: Options,
  ): Promise<SearchHit<M, Options, Asked>[]> {
    const request = await this.request(model, options);
    const ranking = this.searcher.ranking(request.entity, text, options);
    const { rows } = await read({ ...request, ranking, query: partsOf(query) });
    if (options?.highlight) this.searcher.noteHighlights(request.entity, request.caller, rows);
    return rows as SearchHit<M, Options, Asked>[];
  }

  /**
   * Like `search`, but `text` may also filter, sort and page. The query's `limit` bounds the one in the text.
   *
   * @example
   * ```ts
   * const products = await search.searchByText(Product, 'card price:<=5 order:!price', { limit: 50 }, { context });
   * ```
   */
  @Takes({ parameters: ['Entity', 'text', 'query', 'options'], options: searchOptionNames })
  async searchByText<
    M extends Model,
    const Options extends SearchOptions = SearchOptions,
    const Asked = unknown,
  >(
    model: EntityClass<M>,
    text: string,
    query?: Inferred<Asked, NoInfer<FindQuery<M, Asked>>>,
    options?: Options,
  ): Promise<SearchHit<M, Options, Asked>[]> {
    const request = await this.request(model, options);
    const { entity, caller } = request;
    const given = partsOf(query);
    const { words, filters, sort, range } = parseSearchText(caller, entity, checkSearchText(text));
    const ranking = this.searcher.ranking(entity, words, options);
    const onlyLabels = words === '' && filters.length + sort.length + Object.keys(range).length > 0;
    const all = given.filter === undefined ? filters : [given.filter, ...filters];
    // The text is a user's, and the query's limit is how the application bounds it.
    const mostRows = checkAmount(given.limit, '/limit') ?? Infinity;

    const { rows } = await read({
      ...request,
      ranking: onlyLabels ? undefined : ranking,
      query: {
        ...given,
        ...(filters.length > 0 && { filter: { and: all } }),
        ...(sort.length > 0 && { sort }),
        ...range,
        ...(range.limit !== undefined && { limit: Math.min(range.limit, mostRows) }),
      },
    });
    if (onlyLabels && options?.highlight) for (const row of rows) row.highlight = null;
    if (options?.highlight) this.searcher.noteHighlights(entity, caller, rows);
    return rows as SearchHit<M, Options, Asked>[];
  }

  /**
   * Brings the entity's search documents up to date. A live index needs it only after a change that fires no
   * trigger.
   *
   * @example
   * ```ts
   * await search.refresh(Product);
   * ```
   */
  @Takes({ parameters: ['Entity', 'options'], options: refreshOptionNames })
  async refresh(model: EntityClass, options: RefreshOptions = {}): Promise<void> {
    const { view } = this.searcher.indexOf(this.catalog.entity(model, options));
    await refreshViews(options.cascade ? this.views.withSources([view]) : [view], options);
  }

  private request(model: EntityClass, options: SearchOptions | undefined) {
    return serviceRequest(this.catalog, this.access, model, options);
  }
}

function partsOf(query: unknown = {}): UncheckedQuery {
  return checkParts(query, findParts);
}

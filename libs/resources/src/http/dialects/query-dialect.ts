import type { ContextRequest } from '../../catalog/settings.js';

/** The grammars that ship. */
export type DialectName = 'native' | 'restful' | 'params' | 'modeler' | 'react-admin';

/**
 * A URL grammar. What it returns passes the same checks as any other query, so it needs to validate no name or value.
 *
 * @example
 * ```ts
 * const byPage: QueryDialect = {
 *   parse: ({ params, list }) => (list ? { limit: 10, offset: (Number(params.get('page') ?? 1) - 1) * 10 } : {}),
 *   respond: ({ rows, total }) => ({ body: { data: rows, total } }),
 * };
 * ```
 */
export interface QueryDialect {
  /** Turns the parameters and headers of a request into a query. */
  parse(request: DialectRequest): DialectQuery;
  /** Shapes the response to a list. Default: the native grammar's headers, and the rows as the body. */
  respond?(page: DialectPage): {
    readonly headers?: Readonly<Record<string, string | undefined>>;
    readonly body?: unknown;
  };
  /** The body of a DELETE, which then answers 200 instead of 204. */
  deleted?(key: Record<string, unknown>): unknown;
  /** The default of the controller's `href` option. */
  readonly href?: boolean;
  /** A name under which every row carries its whole key, if its entity has no field of that name. */
  readonly keyField?: string;
  /** The parameters that it reads, for OpenAPI to list. */
  readonly parameters?: readonly DialectParameter[];
}

/** What a grammar reads. */
export interface DialectRequest {
  /** The parameters of the URL. */
  readonly params: URLSearchParams;
  /** The request's headers, by lower-case name. */
  readonly headers: ContextRequest['headers'];
  /** False on a route for one row, which takes only `fields`, `include`, `counts` and `aggregates`. */
  readonly list: boolean;
  /** False too on the routes that take every matching row, such as `export`, which refuse a `limit` or an `offset`. */
  readonly paged: boolean;
  /** The controller's default page size. */
  readonly pageSize: number;
  /** The entity whose rows are asked for. */
  readonly entity: DialectEntity;
}

/** An entity as this caller sees it through this controller, in public names. */
export interface DialectEntity {
  /** The entity's name. */
  readonly name: string;
  /** The fields of its primary key. */
  readonly key: readonly string[];
  /** Whether the caller can use this name. */
  has(field: string): boolean;
  /** The names of the values that a row shows, relations aside. */
  fields(): string[];
  /** The relations that the caller can go through. */
  relations(): { readonly name: string; readonly entity: DialectEntity }[];
}

/** The parts of a `CrudQuery`, unchecked. Numbers may be given as text. */
export interface DialectQuery {
  /** Which rows to read, as a `Filter`. */
  readonly filter?: unknown;
  /** A filter that a GET for one row takes too, which is then 404 for a row that does not meet it. */
  readonly require?: unknown;
  /** The fields to send, as a list of dotted paths. */
  readonly fields?: unknown;
  /** The relations to send, as an `Include`. */
  readonly include?: unknown;
  /** The names of the lists to count for each row. */
  readonly counts?: unknown;
  /** Totals to add to each row: an `Aggregate` for each name. */
  readonly aggregates?: unknown;
  /** The order of the rows, as a list of `Sort` terms. */
  readonly sort?: unknown;
  /** The size of the page. */
  readonly limit?: unknown;
  /** How many rows to skip. */
  readonly offset?: unknown;
  /** `'only'` or `'include'`, to read soft-deleted rows. */
  readonly deleted?: unknown;
  /** Words for a full-text search. */
  readonly search?: string;
  /** Pages by cursor instead of offset. Empty for the first page. */
  readonly cursor?: string;
  /** Whether to count the rows of all pages. */
  readonly count?: boolean;
  /** With `count`, lets a large total be an estimate. */
  readonly estimate?: boolean;
}

/** One page of a list, ready to send. */
export interface DialectPage {
  /** The entity of the rows: on an association route, the related one. */
  readonly entity: DialectEntity;
  /** `'list'`, or the name of a `@ListRoute` method. */
  readonly route: string;
  /** On an association route, the relation's path. */
  readonly association: string | undefined;
  /** The rows, serialized for the caller. */
  readonly rows: Record<string, unknown>[];
  /** How many rows were skipped. */
  readonly offset: number;
  /** The size of a full page. */
  readonly limit: number;
  /** Undefined when the rows were not counted. */
  readonly total: number | undefined;
  /** True when `total` is an estimate. There is then always a next page, unless paging by cursor. */
  readonly estimated?: boolean;
  /** Set when paging by cursor. */
  readonly cursors: { readonly next: string | undefined; readonly previous: string | undefined } | undefined;
  /** The URL of the controller's `meta` route, where the list has one. */
  readonly metaUrl: string | undefined;
  /** This request's URL with some parameters replaced. */
  urlWith(params: Readonly<Record<string, string | number>>): string;
}

/** A parameter of a grammar, as OpenAPI shows it. */
export interface DialectParameter {
  /** Its name in the URL, or that of the header. */
  readonly name: string;
  /** What it does, for people. */
  readonly description: string;
  /** The type of its value. Default `'string'`. `'names'` is a comma-separated list. */
  readonly type?: 'string' | 'integer' | 'boolean' | 'names';
  /** Where a request carries it. Default `'query'`. */
  readonly in?: 'query' | 'header';
  /** Whether routes for one row take it too. */
  readonly onRows?: boolean;
}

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
  /** For OpenAPI. */
  readonly parameters?: readonly DialectParameter[];
}

/** What a grammar reads. */
export interface DialectRequest {
  readonly params: URLSearchParams;
  readonly headers: ContextRequest['headers'];
  /** False on a route for one row, which takes only `fields`, `include`, `counts` and `aggregates`. */
  readonly list: boolean;
  /** False too on the routes that take every matching row, such as `export`, which refuse a `limit` or an `offset`. */
  readonly paged: boolean;
  /** The controller's default page size. */
  readonly pageSize: number;
  readonly entity: DialectEntity;
}

/** An entity as this caller sees it through this controller, in public names. */
export interface DialectEntity {
  readonly name: string;
  readonly key: readonly string[];
  has(field: string): boolean;
  /** The names of the values that a row shows, relations aside. */
  fields(): string[];
  relations(): { readonly name: string; readonly entity: DialectEntity }[];
}

/** The parts of a `CrudQuery`, unchecked. Numbers may be given as text. */
export interface DialectQuery {
  readonly filter?: unknown;
  /** A filter that a GET for one row takes too, which is then 404 for a row that does not meet it. */
  readonly require?: unknown;
  readonly fields?: unknown;
  readonly include?: unknown;
  readonly counts?: unknown;
  readonly aggregates?: unknown;
  readonly sort?: unknown;
  readonly limit?: unknown;
  readonly offset?: unknown;
  readonly deleted?: unknown;
  readonly search?: string;
  readonly cursor?: string;
  readonly count?: boolean;
}

/** One page of a list, ready to send. */
export interface DialectPage {
  /** The entity of the rows: on an association route, the related one. */
  readonly entity: DialectEntity;
  /** `'list'`, or the name of a `@ListRoute` method. */
  readonly route: string;
  /** On an association route, the relation's path. */
  readonly association: string | undefined;
  readonly rows: Record<string, unknown>[];
  readonly offset: number;
  readonly limit: number;
  /** Undefined when the rows were not counted. */
  readonly total: number | undefined;
  /** Set when paging by cursor. */
  readonly cursors: { readonly next: string | undefined; readonly previous: string | undefined } | undefined;
  readonly metaUrl: string | undefined;
  /** This request's URL with some parameters replaced. */
  urlWith(params: Readonly<Record<string, string | number>>): string;
}

/** A parameter of a grammar, as OpenAPI shows it. */
export interface DialectParameter {
  readonly name: string;
  readonly description: string;
  /** Default `'string'`. `'names'` is a comma-separated list. */
  readonly type?: 'string' | 'integer' | 'boolean' | 'names';
  /** Default `'query'`. */
  readonly in?: 'query' | 'header';
  /** Whether routes for one row take it too. */
  readonly onRows?: boolean;
}

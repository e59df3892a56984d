import type { ScopeOptions, Transaction } from 'sequelize';
import type { AccessOptions } from '../access/access-options.js';
import type {
  AttributeName,
  AttributePath,
  InputValue,
  ListName,
  RelationName,
  RelationPath,
  SingleValuePath,
  TargetOf,
  ValueOf,
} from '../catalog/entity-types.js';

/** What may stand for a column's value: besides its own type, text that parses as it. */
export type Operand<Value> = Value extends Date
  ? Date | string
  : Value extends string
    ? string extends Value
      ? string | number | bigint | Date
      : Value
    : Value extends number | bigint
      ? number | bigint | `${number}`
      : Value;

/** Tests on one value. Several in one object must all hold. */
export interface Operators<Value> {
  readonly eq?: Operand<Value> | null;
  readonly ne?: Operand<Value> | null;
  readonly gt?: Operand<Value>;
  readonly gte?: Operand<Value>;
  readonly lt?: Operand<Value>;
  readonly lte?: Operand<Value>;
  readonly in?: readonly (Operand<Value> | null)[];
  readonly nin?: readonly (Operand<Value> | null)[];
  readonly between?: readonly [Operand<Value>, Operand<Value>];
  readonly null?: boolean;
  readonly like?: string;
  readonly ilike?: string;
  readonly contains?: string;
  readonly startsWith?: string;
  readonly endsWith?: string;
  /** An array holds this element, or all of these. A range holds this value. */
  readonly has?: unknown;
  /** An array or range shares something with this one. */
  readonly overlaps?: readonly unknown[];
}

/** A value to equal, a list to be in, operators, or paths into a JSON column. */
export type AttributeFilter<Value> =
  | Operand<Value>
  | readonly Operand<Value>[]
  | null
  | Operators<Value>
  | (Value extends string | number | bigint | boolean | Date | readonly unknown[]
      ? never
      : { readonly [path: string]: unknown });

/** Tests on a to-many relation. They select parents, and never trim children. */
export interface ListFilter<M> {
  readonly some?: Filter<M>;
  readonly every?: Filter<M>;
  readonly none?: Filter<M>;
  readonly count?:
    | number
    | (Pick<Operators<number>, 'eq' | 'ne' | 'gt' | 'gte' | 'lt' | 'lte' | 'in' | 'nin' | 'between'> & {
        readonly filter?: Filter<M>;
      });
}

/**
 * Which rows to read.
 *
 * @example
 * ```ts
 * const filter: Filter<Post> = { price: { gte: 10 }, author: { name: 'Ada' }, comments: { count: { gte: 6 } } };
 * ```
 */
export type Filter<M> = {
  readonly [Name in AttributeName<M>]?: AttributeFilter<NonNullable<InputValue<M, Name>>>;
} & {
  readonly [
    Name in AttributeName<M> as NonNullable<ValueOf<M, Name>> extends
      string | number | bigint | boolean | Date | readonly unknown[]
      ? never
      : `${Name}.${string}`
  ]?: unknown;
} & {
  readonly [Name in RelationName<M>]?: Name extends ListName<M>
    ? ListFilter<TargetOf<M[Name]>>
    : Filter<TargetOf<M[Name]>> | null | { readonly null: boolean };
} & {
  readonly and?: readonly Filter<M>[];
  readonly or?: readonly Filter<M>[];
  readonly not?: Filter<M>;
};

/** What rows can be sorted on. */
export type SortField<M> = SingleValuePath<M> | `${ListName<M>}Count`;

/** A field, with `-` before it for descending, or spelled out. Nulls count as largest unless `nulls` places them. */
export type Sort<M> = SortOn<SortField<M>>;

/** A term of a sort on one of these names. */
export type SortOn<Name extends string> =
  | Name
  | `-${Name}`
  | { readonly field: Name; readonly direction?: 'asc' | 'desc'; readonly nulls?: 'first' | 'last' };

/** Relations to load: dotted paths, or a query for each relation. */
export type Include<M, Names extends string = never> =
  IncludeMap<M, Names> | readonly (RelationPath<M> | IncludeMap<M, Names>)[];

/** A query for each relation to load. Its filter trims the related rows, and its limit is per parent. */
export type IncludeMap<M, Names extends string = never> = {
  readonly [Name in RelationName<M>]?:
    boolean | Omit<Query<TargetOf<M[Name]>, Names>, 'offset' | 'scope' | 'deleted'>;
};

/** A total over rows. Its `filter` narrows the rows that it covers: those of the last list on its path. */
export type Aggregate<M> = (
  | { readonly count: true | RelationPath<M> }
  | { readonly countDistinct: AttributePath<M> }
  | { readonly sum: AttributePath<M> }
  | { readonly avg: AttributePath<M> }
  | { readonly min: AttributePath<M> }
  | { readonly max: AttributePath<M> }
) & { readonly filter?: object };

/** What to load of each row. */
export interface Selection<M, Names extends string = never> {
  /** A dotted path includes its relation. A level with no field named gets all of its fields. */
  readonly fields?: readonly AttributePath<M>[];
  readonly include?: Include<M, Names>;
  /** Adds `commentsCount` for `'comments'`. */
  readonly counts?: readonly ListName<M>[];
  /** Adds totals over each row's lists, under these names. */
  readonly aggregates?: Readonly<Record<string, Aggregate<M>>>;
}

/** Named scopes as `Model.scope()` takes them. They take the place of the default scope. */
export type ScopeNames = string | ScopeOptions | readonly (string | ScopeOptions)[];

/** Which rows a query is about. */
export interface RootQuery<M> {
  readonly filter?: Filter<M>;
  /** For server code only: never pass on one that a caller sent. */
  readonly scope?: ScopeNames;
  /** Reads soft-deleted rows, alone or among the others, as far as the caller may delete them. */
  readonly deleted?: 'only' | 'include';
}

/** A read, as plain data. `Names` are those of its aggregates, which its sort may use. */
export interface Query<M, Names extends string = never> extends Selection<M, Names>, RootQuery<M> {
  readonly sort?: readonly (Sort<M> | SortOn<Names>)[];
  readonly limit?: number;
  readonly offset?: number;
}

/** A field to group by, or the period of a date that it falls in. Weeks begin on Monday, and the zone defaults to UTC. */
export type GroupBy<M> =
  | SingleValuePath<M>
  | {
      readonly field: SingleValuePath<M>;
      readonly by?: 'hour' | 'day' | 'week' | 'month' | 'quarter' | 'year';
      readonly timeZone?: string;
    };

/** Tests on groups and aggregates, by their names. */
export type Having<Names extends string> = {
  readonly [Name in Names]?: AttributeFilter<string | number | boolean | Date>;
} & {
  readonly and?: readonly Having<Names>[];
  readonly or?: readonly Having<Names>[];
  readonly not?: Having<Names>;
};

/**
 * Totals, one row for each group. `Names` are those of its groups and aggregates.
 *
 * @example
 * ```ts
 * const byStatus: AggregateQuery<Order> = { groupBy: { status: 'status' }, aggregates: { orders: { count: true } } };
 * ```
 */
export interface AggregateQuery<M, Names extends string = string> extends RootQuery<M> {
  readonly groupBy?: Readonly<Record<string, GroupBy<M>>>;
  readonly aggregates?: Readonly<Record<string, Aggregate<M>>>;
  readonly having?: string extends Names ? Readonly<Record<string, unknown>> : Having<Names>;
  readonly sort?: readonly SortOn<Names>[];
  readonly limit?: number;
  readonly offset?: number;
}

/** A place in a sort: a cursor from an earlier page, or an object of the sort's values and the key. */
export type Position = string | Readonly<Record<string, unknown>>;

/** A read of one page by cursor: `first` and `after` go forwards, `last` and `before` backwards. */
export interface PageQuery<M, Names extends string = never> extends Omit<
  Query<M, Names>,
  'limit' | 'offset'
> {
  readonly first?: number;
  readonly after?: Position | null;
  readonly last?: number;
  readonly before?: Position | null;
}

/** Where a page stands among the others. */
export interface PageInfo {
  readonly hasNextPage: boolean;
  readonly hasPreviousPage: boolean;
  readonly startCursor: string | null;
  readonly endCursor: string | null;
}

/** One page, shaped as a GraphQL connection. */
export interface Page<Node> {
  readonly nodes: Node[];
  readonly edges: { readonly node: Node; readonly cursor: string }[];
  readonly pageInfo: PageInfo;
}

/** Options that every service call takes. */
export interface CallOptions extends AccessOptions {
  /** Default: Sequelize's CLS transaction, if there is one. `null` opts out of it. */
  readonly transaction?: Transaction | null;
  /** Needed only when the entity class is on several connections. */
  readonly connection?: string;
}

/** Options of a read. */
export interface ReadOptions extends CallOptions {
  /** `false` gives Sequelize instances instead of plain objects. */
  readonly plain?: boolean;
}

/** Options of `find` and `findOne`. */
export interface LockingOptions extends ReadOptions {
  /** Locks the rows that are found, not their includes, until the transaction ends. */
  readonly lock?: boolean;
}

/** A query as it comes from outside the type system. Nothing in it is trusted until it is planned. */
export type UncheckedQuery = {
  readonly [Part in keyof (Query<never> & PageQuery<never>) | 'groupBy' | 'having']?: unknown;
};

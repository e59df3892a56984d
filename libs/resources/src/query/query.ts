import type { ScopeOptions, Transaction } from 'sequelize';
import type { AccessOptions } from '../access/access-options.js';
import type {
  AttributeName,
  AttributePath,
  GroupPath,
  InputValue,
  JoinColumnPath,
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
  /** Equals this. */
  readonly eq?: Operand<Value> | null;
  /** Differs from this. As in SQL, a stored null does not pass. */
  readonly ne?: Operand<Value> | null;
  /** Is greater than this. */
  readonly gt?: Operand<Value>;
  /** Is this or greater. */
  readonly gte?: Operand<Value>;
  /** Is less than this. */
  readonly lt?: Operand<Value>;
  /** Is this or less. */
  readonly lte?: Operand<Value>;
  /** Is one of these. The list may hold `null`. */
  readonly in?: readonly (Operand<Value> | null)[];
  /** Is none of these. As in SQL, a stored null does not pass. */
  readonly nin?: readonly (Operand<Value> | null)[];
  /** Lies between these two, both included. */
  readonly between?: readonly [Operand<Value>, Operand<Value>];
  /** `true` asks for null, and `false` for any other value. */
  readonly null?: boolean;
  /** Matches this SQL pattern, where `%` is any text and `_` is one character. */
  readonly like?: string;
  /** Matches this SQL pattern, ignoring case. */
  readonly ilike?: string;
  /** Contains this text, ignoring case. `%` and `_` are ordinary characters here. */
  readonly contains?: string;
  /** Starts with this text, ignoring case. */
  readonly startsWith?: string;
  /** Ends with this text, ignoring case. */
  readonly endsWith?: string;
  /** An array holds this element, or all of these. A range holds this value, and JSON contains it. */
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
  /** At least one related row matches. */
  readonly some?: Filter<M>;
  /** All related rows match, which also holds when there are none. */
  readonly every?: Filter<M>;
  /** No related row matches. */
  readonly none?: Filter<M>;
  /** Tests the number of related rows, or of those that match its `filter`. */
  readonly count?:
    | number
    | (Pick<Operators<number>, 'eq' | 'ne' | 'gt' | 'gte' | 'lt' | 'lte' | 'in' | 'nin' | 'between'> & {
        readonly filter?: Filter<M>;
      });
}

/**
 * Which rows to read. All conditions in one object must hold.
 *
 * @example
 * ```ts
 * const filter: Filter<Order> = {
 *   status: ['open', 'paid'],
 *   customer: { name: { startsWith: 'A' } },
 *   items: { some: { quantity: { gte: 10 } } },
 * };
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
  /** All of these filters hold. */
  readonly and?: readonly Filter<M>[];
  /** At least one of these filters holds. */
  readonly or?: readonly Filter<M>[];
  /** This filter does not hold. */
  readonly not?: Filter<M>;
};

/** What rows can be sorted on. */
export type SortField<M> = SingleValuePath<M> | `${ListName<M>}Count`;

/**
 * A field, with `-` before it for descending, or spelled out. Nulls count as largest unless `nulls` places them.
 *
 * @example
 * ```ts
 * const sort: Sort<Order>[] = ['-itemsCount', 'customer.name', { field: 'note', nulls: 'first' }];
 * ```
 */
export type Sort<M> = SortOn<SortField<M>>;

/** A term of a sort on one of these names. */
export type SortOn<Name extends string> =
  | Name
  | `-${Name}`
  | { readonly field: Name; readonly direction?: 'asc' | 'desc'; readonly nulls?: 'first' | 'last' };

/**
 * Relations to load: dotted paths, or a query for each relation.
 *
 * @example
 * ```ts
 * const include: Include<Order> = ['customer', { items: { sort: ['-quantity'], limit: 3 } }];
 * ```
 */
export type Include<M, Names extends string = never> =
  IncludeMap<M, Names> | readonly (RelationPath<M> | IncludeMap<M, Names>)[];

/** A query for each relation to load. Its filter trims the related rows, and its limit is per parent. */
export type IncludeMap<M, Names extends string = never> = {
  readonly [Name in RelationName<M>]?:
    boolean | Omit<Query<TargetOf<M[Name]>, Names>, 'offset' | 'scope' | 'deleted'>;
};

/**
 * A total over rows. Its `filter` narrows the rows that it covers: those of the last list on its path.
 *
 * @example
 * ```ts
 * const orders: Aggregate<Order> = { count: true };
 * const unitsInBulk: Aggregate<Order> = { sum: 'items.quantity', filter: { quantity: { gte: 10 } } };
 * ```
 */
export type Aggregate<M> = (
  | { readonly count: true | RelationPath<M> }
  | { readonly countDistinct: AttributePath<M> | JoinColumnPath }
  | { readonly sum: AttributePath<M> | JoinColumnPath }
  | { readonly avg: AttributePath<M> | JoinColumnPath }
  | { readonly min: AttributePath<M> | JoinColumnPath }
  | { readonly max: AttributePath<M> | JoinColumnPath }
) & { readonly filter?: object };

/** What to load of each row. */
export interface Selection<M, Names extends string = never> {
  /** The fields to load. A dotted path includes its relation, and a level with none named gets all of its own. */
  readonly fields?: readonly AttributePath<M>[];
  /** The relations to load with each row. */
  readonly include?: Include<M, Names>;
  /** The lists to count. `'comments'` adds the number `commentsCount` to each row. */
  readonly counts?: readonly ListName<M>[];
  /** Adds totals over each row's lists, under these names. */
  readonly aggregates?: Readonly<Record<string, Aggregate<M>>>;
}

/** Named scopes as `Model.scope()` takes them. They take the place of the default scope. */
export type ScopeNames = string | ScopeOptions | readonly (string | ScopeOptions)[];

/** Which rows a query is about. */
export interface RootQuery<M> {
  /** Only the rows that match this. */
  readonly filter?: Filter<M>;
  /** Named scopes of the model, in place of its default scope. Never pass on one that a caller sent. */
  readonly scope?: ScopeNames;
  /** Reads soft-deleted rows, alone or among the others, as far as the caller may delete them. */
  readonly deleted?: 'only' | 'include';
}

/** A read, as plain data. `Names` are those of its aggregates, which its sort may use. */
export interface Query<M, Names extends string = never> extends Selection<M, Names>, RootQuery<M> {
  /** The order of the rows, such as `['-createdAt', 'name']`. The primary key breaks ties. */
  readonly sort?: readonly (Sort<M> | SortOn<Names>)[];
  /** The most rows to return. In an include it holds for each parent. */
  readonly limit?: number;
  /** How many rows to skip. */
  readonly offset?: number;
}

/** A field to group by, or the period of a date that it falls in. Weeks begin on Monday, and the zone defaults to UTC. */
export type GroupBy<M> =
  | GroupPath<M>
  | {
      readonly field: GroupPath<M>;
      readonly by?: 'hour' | 'day' | 'week' | 'month' | 'quarter' | 'year';
      readonly timeZone?: string;
    };

/** Tests on groups and aggregates, by their names. */
export type HavingFilter<Names extends string> = {
  readonly [Name in Names]?: AttributeFilter<string | number | boolean | Date>;
} & {
  readonly and?: readonly HavingFilter<Names>[];
  readonly or?: readonly HavingFilter<Names>[];
  readonly not?: HavingFilter<Names>;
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
  /** What to group by, under names that you choose. Without it there is one row of totals. */
  readonly groupBy?: Readonly<Record<string, GroupBy<M>>>;
  /** The totals to take for each group, under names that you choose. */
  readonly aggregates?: Readonly<Record<string, Aggregate<M>>>;
  /** Keeps only the groups that pass these tests, which go by the chosen names. */
  readonly having?: string extends Names ? Readonly<Record<string, unknown>> : HavingFilter<Names>;
  /** The order of the groups, by the chosen names. */
  readonly sort?: readonly SortOn<Names>[];
  /** The most groups to return. */
  readonly limit?: number;
  /** How many groups to skip. */
  readonly offset?: number;
}

/** A place in a sort: a cursor from an earlier page, or an object of the sort's values and the key. */
export type PagePosition = string | Readonly<Record<string, unknown>>;

/** A read of one page by cursor: `first` and `after` go forwards, `last` and `before` backwards. */
export interface PageQuery<M, Names extends string = never> extends Omit<
  Query<M, Names>,
  'limit' | 'offset'
> {
  /** The size of a page that goes forwards. Default 25. */
  readonly first?: number;
  /** Starts after this place, which is usually the `endCursor` of the page before. */
  readonly after?: PagePosition | null;
  /** The size of a page that goes backwards. It cannot be given with `first`. */
  readonly last?: number;
  /** Ends before this place, which is usually the `startCursor` of the page after. */
  readonly before?: PagePosition | null;
}

/** Where a page stands among the others. */
export interface PageInfo {
  /** Whether rows follow this page. */
  readonly hasNextPage: boolean;
  /** Whether rows come before this page. */
  readonly hasPreviousPage: boolean;
  /** Pass it as `before` to get the previous page. Null when this page is empty. */
  readonly startCursor: string | null;
  /** Pass it as `after` to get the next page. Null when this page is empty. */
  readonly endCursor: string | null;
}

/** One page, shaped as a GraphQL connection. */
export interface Page<Node> {
  /** The rows. */
  readonly nodes: Node[];
  /** The same rows, each with its cursor. */
  readonly edges: { readonly node: Node; readonly cursor: string }[];
  /** Whether there are more pages, and how to get them. */
  readonly pageInfo: PageInfo;
}

/** Options that every service call takes. */
export interface CallOptions extends AccessOptions {
  /** A transaction of yours to run in. Default: Sequelize's CLS transaction, which `null` opts out of. */
  readonly transaction?: Transaction | null;
  /** The connection's name. It is needed only when the entity class is on several. */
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

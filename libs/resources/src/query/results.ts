// The type of a result, from the entity and from the query as it was written.
import type {
  AttributeName,
  DeclaredName,
  IsExact,
  ListName,
  PartialMark,
  Plain,
  RelationName,
  ResultValue,
  TargetOf,
} from '../catalog/entity-types.js';
import type { Aggregate, AggregateQuery, Filter, PageQuery, Query } from './query.js';

/** A plain row, or with `plain: false` an instance. `Asked` is the query that found it. */
export type Found<M, Options, Asked = unknown> = Options extends { readonly plain: false }
  ? M & TotalsIn<M, Asked>
  : IsExact extends true
    ? Asked extends unknown
      ? ExactRow<M, Asked>
      : never
    : Plain<M> & TotalsIn<M, Asked>;

/** Lets the compiler infer `Asked` from an argument, and still check it as a `Shape`, misspelt names included. */
export type Inferred<Asked, Shape> = [Asked] extends [never] ? Asked | Shape : Shape;

/** The query of a `find`, whose sort may name its aggregates. */
export type FindQuery<M, Asked> = Query<M, ChosenName<Asked>>;

/** The query of a `paginate`, whose sort may name its aggregates. */
export type PaginateQuery<M, Asked> = PageQuery<M, ChosenName<Asked>>;

/** The query of an `aggregate`, whose `having` and sort name its groups and aggregates. */
export type TotalsQuery<M, Asked> = AggregateQuery<M, keyof TotalsRow<M, Asked> & string> &
  CheckedFilters<M, Asked>;

/** One row of an `aggregate`. */
export type TotalsRow<M, Asked> =
  'aggregates' | 'groupBy' extends OptionalPart<Asked>
    ? Record<string, unknown>
    : Flat<
        {
          -readonly [Name in keyof PartOf<Asked, 'groupBy'>]-?: GroupValue<M, PartOf<Asked, 'groupBy'>[Name]>;
        } & {
          -readonly [Name in keyof PartOf<Asked, 'aggregates'>]-?: TotalValue<
            M,
            PartOf<Asked, 'aggregates'>[Name]
          >;
        }
      >;

/** Just what a query asked for. What a query that is not written out may or may not load is optional. */
export type ExactRow<M, Asked> = Flat<
  { [Name in SureAttribute<M, Asked>]: ResultValue<M, Name> } & {
    [Name in Exclude<MaybeAttribute<M, Asked>, SureAttribute<M, Asked>>]?: ResultValue<M, Name>;
  } & { [Name in SureRelation<M, Asked>]: ExactRelated<M[Name], Beneath<Asked, Name>> } & {
    [Name in Exclude<MaybeRelation<M, Asked>, SureRelation<M, Asked>>]?: ExactRelated<
      M[Name],
      Query<TargetOf<M[Name]>>
    >;
  } & { [Name in ListName<M> & Sure<Asked, 'counts'> as `${Name}Count`]: number } & {
    [Name in ListName<M> & Maybe<Asked, 'counts'> as `${Name}Count`]?: number;
  } & TotalsIn<M, Asked> &
    PartialMark
>;

/** Merges an intersection, so that editors show it as one object. */
export type Flat<Value> = { [Name in keyof Value]: Value[Name] } & {};
/** The parts that a query may lack. */
export type OptionalPart<Asked> = {
  [Part in keyof Asked]-?: undefined extends Asked[Part] ? Part : never;
}[keyof Asked];
/** The first step of a dotted path. */
export type Head<Path> = Path extends `${infer First}.${string}` ? First : Path;
/** What follows `First` in a dotted path. */
export type Tail<Path, First extends string> = Path extends `${First}.${infer Rest}` ? Rest : never;
/** One part of a query, or `unknown` if it may be missing. */
export type PartOf<Asked, Part extends string> = Asked extends { readonly [Name in Part]: infer Value }
  ? Value
  : unknown;

// Several paths and queries can name one relation, so beneath the root `Asked` is a union of all of them.

/** The members of a part that is written out. */
export type Sure<Asked, Part extends string> = Asked extends { readonly [Name in Part]: infer Value }
  ? Value extends readonly (infer Member)[]
    ? number extends Value['length']
      ? never
      : Member
    : Value
  : never;

/** The members that a part can have. */
export type Maybe<Asked, Part extends string> = Asked extends unknown
  ? Part extends keyof Asked
    ? NonNullable<Asked[Part]> extends infer Value
      ? Value extends readonly (infer Member)[]
        ? Member
        : Value
      : never
    : never
  : never;

/** The attributes that a row is sure to have. */
export type SureAttribute<M, Asked> = [AttributeName<M> & Maybe<Asked, 'fields'>] extends [never]
  ? DeclaredName<M>
  : AttributeName<M> & Sure<Asked, 'fields'>;
/** The attributes that `fields` can name. */
export type MaybeAttribute<M, Asked> = DeclaredName<M> & Maybe<Asked, 'fields'>;

/** The relations that a row is sure to have. */
export type SureRelation<M, Asked> = RelationName<M> &
  (Head<Sure<Asked, 'fields'>> | SurelyIncluded<Sure<Asked, 'include'>>);
/** The relations that an entry of `include` is sure to load. */
export type SurelyIncluded<Entry> = Entry extends string
  ? Head<Entry>
  : { [Name in keyof Entry]-?: Entry[Name] extends true | object ? Name : never }[keyof Entry];

/** A scope can include relations, and the columns of a link come under its entity's capitalised name. */
export type MaybeRelation<M, Asked> = RelationName<M> &
  (
    | Head<Maybe<Asked, 'fields'>>
    | PerhapsIncluded<Maybe<Asked, 'include'>>
    | ([Maybe<Asked, 'scope'>] extends [never] ? Capitalize<RelationName<M>> : string)
  );
/** The relations that an entry of `include` can load. */
export type PerhapsIncluded<Entry> = Entry extends string
  ? Head<Entry>
  : { [Name in keyof Entry]-?: Entry[Name] extends false | undefined ? never : Name }[keyof Entry];

/** What a query asks of its relation `Name`. */
export type Beneath<Asked, Name extends string> =
  | {
      readonly fields: [Tail<Sure<Asked, 'fields'>, Name>];
      readonly include: [Tail<Sure<Asked, 'include'>, Name>];
    }
  | Extract<QueryFor<Sure<Asked, 'include'>, Name>, object>;
/** The query that an entry of `include` gives for the relation `Name`. */
export type QueryFor<Entry, Name> = Entry extends object ? Entry[Name & keyof Entry] : never;

/** The value of a loaded relation. A to-one can be null if its property can, or if its include has a filter. */
export type ExactRelated<Property, Asked> =
  NonNullable<Property> extends readonly (infer Element)[]
    ? ExactRow<Element, Asked>[]
    : | ExactRow<NonNullable<Property>, Asked>
      | ([Extract<Property, null | undefined> | Maybe<Asked, 'filter'>] extends [never] ? never : null);

/** The properties that a query's `aggregates` add to each row. */
export type TotalsIn<M, Asked> = [Sure<Asked, 'aggregates'>] extends [never]
  ? unknown
  : TotalsRow<M, { readonly aggregates: Sure<Asked, 'aggregates'> }>;

/** The names of a query's aggregates, those of its includes among them. */
export type ChosenName<Asked> = Asked extends object
  ? (keyof PartOf<Asked, 'aggregates'> & string) | ChosenBeneath<Sure<Asked, 'include'>>
  : never;
/** The names of the aggregates in an entry of `include`. */
export type ChosenBeneath<Entry> = Entry extends object
  ? { [Name in keyof Entry]-?: undefined extends Entry[Name] ? never : ChosenName<Entry[Name]> }[keyof Entry]
  : never;

/** The type of the attribute at a dotted path. */
export type ValueAt<M, Path> = Path extends `${infer First extends keyof M & string}.${infer Rest}`
  ? | ValueAt<TargetOf<M[First]>, Rest>
    | (null extends M[First] ? null : First extends ListName<M> ? null : never)
  : Path extends keyof M
    ? ResultValue<M, Path>
    : unknown;

/** The type of an aggregate's result. */
export type TotalValue<M, Total> = Total extends
  { readonly count: unknown } | { readonly countDistinct: unknown }
  ? number
  : Total extends { readonly sum: infer Path }
    ? NonNullable<ValueAt<M, Path>>
    : NonNullable<ValueAt<M, Total[keyof Total & ('avg' | 'min' | 'max')]>> | null;

/** The type of a group's value. */
export type GroupValue<M, Group> = Group extends { readonly field: infer Path }
  ? Group extends { readonly by: infer Period }
    ? (Period extends 'hour' ? Date : string) | Extract<ValueAt<M, Path>, null>
    : ValueAt<M, Path>
  : ValueAt<M, Group>;

/** Which entity an aggregate's filter is about depends on its path. */
export type CheckedFilters<M, Asked> = Asked extends { readonly aggregates: infer Totals }
  ? { readonly aggregates?: { readonly [Name in keyof Totals]?: CheckedFilter<M, Totals[Name]> } }
  : unknown;
/** An aggregate whose filter is typed by the rows that it covers. */
export type CheckedFilter<M, Total> = Aggregate<M> & { readonly filter?: Filter<Covered<M, Total>> };
/** The entity whose rows an aggregate covers. */
export type Covered<M, Total> = Total extends { readonly count: infer Path }
  ? EntityAt<M, Path>
  : LastList<M, Total[Exclude<keyof Total, 'filter'>], M>;
/** The entity at the end of a relation path. */
export type EntityAt<M, Path> =
  Head<Path> extends infer First extends keyof M & string
    ? Path extends First
      ? TargetOf<M[First]>
      : EntityAt<TargetOf<M[First]>, Tail<Path, First>>
    : M;
/** The entity of the last list on a path, or `Last` if it has none. */
export type LastList<M, Path, Last> = Path extends `${infer First extends keyof M & string}.${infer Rest}`
  ? LastList<TargetOf<M[First]>, Rest, First extends ListName<M> ? TargetOf<M[First]> : Last>
  : Last;

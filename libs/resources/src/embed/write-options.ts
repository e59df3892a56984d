import type { Utils } from 'sequelize';
import type { EntityClass } from '../catalog/declarations.js';
import type {
  AttributeName,
  DeclaredName,
  InputValue,
  KeyValue,
  ListName,
  Plain,
  RelationName,
  RelationPath,
  ResultValue,
  TargetOf,
  ValueOf,
} from '../catalog/entity-types.js';
import type { IncludeObject } from '../catalog/relation-tree.js';
import type { CallOptions, Operand } from '../query/query.js';

/** The relations that a write may touch: dotted paths, Sequelize include objects, or related entities. */
export type WriteInclude<M> = readonly (RelationPath<M> | IncludeObject | EntityClass)[];

/**
 * A document to write. Whatever it leaves out stays as it is.
 *
 * @example
 * ```ts
 * const values: Values<Order> = { note: 'Gift', items: [{ quantity: 2, product: { id: 7 } }] };
 * ```
 */
export type Values<M> = {
  readonly [Name in AttributeName<M>]?:
    | Operand<InputValue<M, Name>>
    | Utils.Fn
    | Utils.Literal
    | Utils.Col
    | Utils.Cast
    | null
    | (NonNullable<ValueOf<M, Name>> extends number | bigint | string ? Increment : never);
} & {
  readonly [Name in RelationName<M>]?: Name extends ListName<M>
    ? readonly RelatedValues<TargetOf<M[Name]>>[]
    : RelatedValues<TargetOf<M[Name]>> | null;
} & {
  /** The relations that hold only some of their rows. The others are left as they are. */
  readonly $partial?: readonly string[];
};

/** A related row: its document, its key, or an instance. Join columns go under the join entity's capitalised name. */
export type RelatedValues<M> =
  (Values<M> & { readonly [through: Capitalize<string>]: unknown }) | Values<M> | KeyValue | M;

/** How the stored graph is read back after a write. */
export interface ReloadOptions<M> {
  /** The relations to read back. Default: those that the write could touch. */
  readonly include?: WriteInclude<M>;
  /** `false` gives Sequelize instances. Default true. */
  readonly plain?: boolean;
  /** Drops from plain objects the foreign keys that the nesting already shows. Default true. */
  readonly prune?: boolean;
}

/** The option of a write that says how far it goes. */
export interface IncludeOption<M> {
  /** The relations that may be written. Default: the `@Embedded()` ones. */
  readonly include?: WriteInclude<M>;
}

/** Options of a write. */
export interface WriteOptions<M> extends CallOptions {
  /** Default true: return the stored graph. `false` returns the root's key only. */
  readonly reload?: boolean | ReloadOptions<M>;
}

/** Options of an upsert. */
export interface UpsertOptions<M> extends WriteOptions<M> {
  /** Unique attributes that find the root when the document has no key. */
  readonly matchBy?: readonly AttributeName<M>[];
}

/** What a write returns, by its `reload` option. */
export type Written<M, Options> = 0 extends 1 & Options
  ? Plain<M>
  : Options extends { readonly reload: false }
    ? { [Name in DeclaredName<M>]?: ResultValue<M, Name> }
    : Options extends { readonly reload: { readonly plain: false } }
      ? M
      : Plain<M>;

/** Options of `remove`. */
export interface RemoveOptions extends CallOptions {
  /** Deletes a paranoid row for good, with all that it owns, whether or not it is soft-deleted already. */
  readonly force?: boolean;
}

/** Options of `updateMany` and `removeMany`. */
export interface ManyOptions extends CallOptions {
  /** With more matches than this the call fails, and changes nothing. */
  readonly max?: number;
}

/**
 * Adds to a number as it is stored, or with a negative amount takes from it. Decimals and bigints may be text.
 *
 * @example
 * ```ts
 * await embed.update(Item, { id: 10, quantity: { increment: -1 } });
 * ```
 */
export interface Increment {
  /** The amount to add. */
  readonly increment: number | bigint | `${number}`;
}

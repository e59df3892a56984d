import type {
  DeclaredName,
  IsExact,
  ListName,
  PartialMark,
  RelationName,
  ResultValue,
} from '../catalog/entity-types.js';
import type { Values } from '../embed/write-options.js';

/** `Typed` in an application that has switched exact types on. */
export type IfExact<Typed> = IsExact extends true ? Typed : unknown;

/** A row as a controller sends it, under attribute names. The URL decides which relations and counts it has. */
export type CrudRow<M> = { [Name in DeclaredName<M>]: AsJson<ResultValue<M, Name>> } & {
  [Name in RelationName<M>]?: RelatedRows<M[Name]>;
} & { [Name in ListName<M> as `${Name}Count`]?: number } & PartialMark & { href?: string | null };

/** The value of a relation in a response. */
export type RelatedRows<Property> = Property extends readonly (infer Element)[]
  ? CrudRow<Element>[]
  : Property extends object
    ? CrudRow<Property> | null
    : never;

/** What a value becomes in JSON. */
export type AsJson<Value> = Value extends Date | bigint | Uint8Array ? string : Value;

/** A POST takes and gives one or several. On a list, a row's own properties read as undefined. */
export type OneOrMany<One> = One | (One[] & { [Name in Exclude<keyof One, keyof unknown[]>]?: undefined });

/** What a client is expected to send. Nothing has checked it yet when a handler starts. */
export type CrudBody<M> = unknown extends M ? unknown : OneOrMany<Writable<Values<M>>>;

/** `Value` without `readonly`. */
export type Writable<Value> = { -readonly [Name in keyof Value]: Value[Name] };

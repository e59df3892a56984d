import type { Model } from 'sequelize';
import type { ResourcesTypes } from './declarations.js';

/** Recognises an entity without comparing all of `Model`, which recursive entities make slow. */
export interface EntityMark {
  /** Every Sequelize instance has it. */
  isNewRecord: boolean;
}

/** The entity behind a relation property, to-one or to-many. */
export type TargetOf<Property> =
  NonNullable<Property> extends readonly (infer Element)[] ? Element : NonNullable<Property>;

/** sequelize-typescript declares `id`, `version` and the timestamps as `any` unless the entity declares them itself. */
export type PropertyValue<M, Name extends keyof M> = 0 extends 1 & M[Name]
  ? Name extends 'createdAt' | 'updatedAt'
    ? Date
    : Name extends 'deletedAt'
      ? Date | null
      : Name extends 'version'
        ? number
        : Name extends 'id'
          ? number | string
          : unknown
  : M[Name];

/** The attributes of `Model<Attributes>`, if its type names any. */
export type StatedAttributes<M> = M extends { _attributes: infer Attributes }
  ? 0 extends 1 & Attributes
    ? unknown
    : Attributes
  : unknown;

/** The type of a property, or of an attribute that is no property. */
export type ValueOf<M, Name> = Name extends keyof M
  ? PropertyValue<M, Name>
  : Name extends keyof StatedAttributes<M>
    ? StatedAttributes<M>[Name]
    : unknown;

/** `Names`, for a model whose type has no properties of its own, as from `sequelize.define`. Any name may be right then. */
export type IfUntyped<M, Names> = M extends EntityMark
  ? [Exclude<keyof M, keyof Model>] extends [never]
    ? Names
    : never
  : never;

/** The properties that an entity adds to `Model`, methods aside. */
export type PropertyName<M> = {
  [Name in Exclude<keyof M, keyof Model> & string]: ValueOf<M, Name> extends (...args: never[]) => unknown
    ? never
    : Name;
}[Exclude<keyof M, keyof Model> & string];

/** The names of an entity's relations. */
export type RelationName<M> = {
  [Name in PropertyName<M>]: TargetOf<ValueOf<M, Name>> extends EntityMark ? Name : never;
}[PropertyName<M>];

/** The names of an entity's attributes. */
export type AttributeName<M> =
  | Exclude<PropertyName<M>, RelationName<M>>
  | IfUntyped<M, (keyof StatedAttributes<M> & string) | (string & {})>;

/** The names of an entity's to-many relations. */
export type ListName<M> =
  | {
      [Name in RelationName<M>]: NonNullable<M[Name]> extends readonly unknown[] ? Name : never;
    }[RelationName<M>]
  | IfUntyped<M, string>;

// A path that is too long to check is one pattern for all. A pattern for each prefix would make the compiler match every
// path against every pattern, which takes seconds for an entity with six relations.

/** Dotted relation paths. The compiler checks those of up to four steps; longer ones are checked when they are used. */
export type RelationPath<M> = RelationSteps<M, 4> | `${Longer}.${string}`;

/** An attribute, or a dotted path to one of a related entity. The compiler checks those of up to three steps. */
export type AttributePath<M> = AttributeSteps<M, 3> | Longer;

/** An attribute, or a path to one through to-one relations. The compiler checks those of up to three steps. */
export type SingleValuePath<M> = SingleValueSteps<M, 3> | Longer;

/** A join column, such as `tags.PostTag.weight`, where the target's type does not declare its link. */
export type JoinColumnPath = `${string}.${Capitalize<string>}.${string}`;

/** An attribute, or a path to one through to-one and many-to-many relations. */
export type GroupPath<M> = GroupSteps<M, 3> | Longer | JoinColumnPath;

/** A path of four steps or more, which the compiler does not check. */
export type Longer = `${string}.${string}.${string}.${string}`;
/** Counts down the steps that a path has left. */
export type Fewer = { 4: 3; 3: 2; 2: 1 };

/** The relation paths of up to `Steps` steps. */
export type RelationSteps<M, Steps> =
  | RelationName<M>
  | (Steps extends keyof Fewer
      ? {
          [Name in RelationName<M>]: `${Name}.${RelationSteps<TargetOf<M[Name]>, Fewer[Steps]>}`;
        }[RelationName<M>]
      : never)
  | IfUntyped<M, string>;

/** The attribute paths of up to `Steps` steps. */
export type AttributeSteps<M, Steps> =
  | AttributeName<M>
  | (Steps extends keyof Fewer
      ? {
          [Name in RelationName<M>]: `${Name}.${AttributeSteps<TargetOf<M[Name]>, Fewer[Steps]>}`;
        }[RelationName<M>]
      : never);

/** The attribute paths of up to `Steps` steps that go through no list. */
export type SingleValueSteps<M, Steps> =
  | AttributeName<M>
  | (Steps extends keyof Fewer
      ? {
          [
            Name in Exclude<RelationName<M>, ListName<M>>
          ]: `${Name}.${SingleValueSteps<TargetOf<M[Name]>, Fewer[Steps]>}`;
        }[Exclude<RelationName<M>, ListName<M>>]
      : never);

/** The attribute paths of up to `Steps` steps that go through no has-many. */
export type GroupSteps<M, Steps> =
  | AttributeName<M>
  | (Steps extends keyof Fewer
      ? {
          [Name in RelationName<M>]: Name extends ListName<M>
            ? IsOwnedBy<TargetOf<M[Name]>, M> extends true
              ? never
              : `${Name}.${GroupSteps<TargetOf<M[Name]>, Fewer[Steps]>}`
            : `${Name}.${GroupSteps<TargetOf<M[Name]>, Fewer[Steps]>}`;
        }[RelationName<M>]
      : never);

/** Types do not say which kind a list is. It counts as a has-many if its rows lead back by to-one relations only. */
export type IsOwnedBy<Child, M> = [WayBack<Child, M>] extends [never]
  ? false
  : [WayBack<Child, M> & ListName<Child>] extends [never]
    ? true
    : false;

/** The relations of `Child` that lead to `M`. */
export type WayBack<Child, M> = {
  [Name in RelationName<Child>]: [keyof TargetOf<Child[Name]>, keyof M] extends [
    keyof M,
    keyof TargetOf<Child[Name]>,
  ]
    ? Name
    : never;
}[RelationName<Child>];

/** Whether the application has switched exact types on. */
export type IsExact = ResourcesTypes extends { exact: true } ? true : false;

/** The attributes of a result. Exact types leave out the timestamps and the version that the entity does not declare. */
export type DeclaredName<M> = IsExact extends true
  ? {
      [Name in AttributeName<M>]: Name extends 'createdAt' | 'updatedAt' | 'deletedAt' | 'version'
        ? 0 extends 1 & M[Name & keyof M]
          ? never
          : Name
        : Name;
    }[AttributeName<M>]
  : AttributeName<M>;

/** An attribute's type in a result. The `id` that Sequelize adds by itself is an integer, which exact types say. */
export type ResultValue<M, Name> = IsExact extends true
  ? Name extends 'id'
    ? 0 extends 1 & M[Name & keyof M]
      ? number
      : Exclude<M[Name & keyof M], undefined>
    : ValueOf<M, Name>
  : ValueOf<M, Name>;

/** What an attribute takes. An undeclared `id` may be text as far as types know, and must fit a foreign key. */
export type InputValue<M, Name> = Name extends `${string}${'Id' | 'ID' | '_id'}`
  ? IsExact extends true
    ? ValueOf<M, Name>
    : ValueOf<M, Name> | (number extends ValueOf<M, Name> ? string : never)
  : ValueOf<M, Name>;

/** An entity as plain data. As on an instance, relations and counts are there only when they were asked for. */
export type Plain<M> = { [Name in DeclaredName<M>]: ResultValue<M, Name> } & {
  [Name in RelationName<M>]: PlainRelated<M[Name]>;
} & { [Name in ListName<M> as `${Name}Count`]?: number } & PartialMark;

/** What an object says of its relations. */
export interface PartialMark {
  /** The relations that were cut short. Sent back in a write, it keeps the rows that they leave out. */
  $partial?: string[];
}

/** The value of a relation property as plain data. */
export type PlainRelated<Property> = Property extends readonly (infer Element)[]
  ? Plain<Element>[]
  : Property extends EntityMark
    ? Plain<Property>
    : Property;

/** The value of a key column. */
export type KeyValue = string | number | bigint | Date;

/** A primary key: its value, or for a composite key its parts in order or by name. */
export type Key<M> = KeyValue | readonly KeyValue[] | { readonly [Name in AttributeName<M>]?: KeyValue };

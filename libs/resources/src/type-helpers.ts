// What the public types are computed from. A type that an application has reason to name belongs in index.ts instead.
// This is an entry point, because an application's compiler names these in the declarations that it writes. index.ts
// has them as a namespace, so that the API report records every change to a public type.

export type { Convert } from './catalog/declarations.js';
export type {
  AttributeSteps,
  DeclaredName,
  EntityMark,
  Fewer,
  GroupPath,
  GroupSteps,
  IfUntyped,
  InputValue,
  IsExact,
  IsOwnedBy,
  JoinColumnPath,
  Longer,
  PlainRelated,
  PropertyName,
  PropertyValue,
  RelationSteps,
  ResultValue,
  SingleValuePath,
  SingleValueSteps,
  StatedAttributes,
  TargetOf,
  ValueOf,
  WayBack,
} from './catalog/entity-types.js';
export type { ResourcesSettings } from './catalog/settings.js';
export type { errorCodes } from './errors/error-codes.js';
export type { NestException } from './errors/resource-error.js';
export type { AnyRouteName, BaseFor } from './http/crud-controller.js';
export type { AsJson, IfExact, OneOrMany, RelatedRows, Writable } from './operations/crud-types.js';
export type { Operand, RootQuery, Selection, SortField, SortOn } from './query/query.js';
export type {
  Beneath,
  CheckedFilter,
  CheckedFilters,
  ChosenBeneath,
  ChosenName,
  Covered,
  EntityAt,
  ExactRelated,
  ExactRow,
  FindQuery,
  Flat,
  GroupValue,
  Head,
  Inferred,
  LastList,
  Maybe,
  MaybeAttribute,
  MaybeRelation,
  OptionalPart,
  PaginateQuery,
  PartOf,
  PerhapsIncluded,
  QueryFor,
  Sure,
  SureAttribute,
  SurelyIncluded,
  SureRelation,
  Tail,
  TotalsIn,
  TotalsQuery,
  TotalValue,
  ValueAt,
} from './query/results.js';
export type { EarlyOption } from './resources-options.js';
export type { findingKinds } from './schema/finding.js';

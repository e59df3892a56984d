export type {
  Action,
  Context,
  Convert,
  EmbeddedOptions,
  EmptyPolicy,
  EntityClass,
  FieldOptions,
  JoinOnOptions,
  Policy,
  Relation,
  ResourceOptions,
  Schema,
  SchemaInclude,
  SerializerDefaults,
} from './catalog/declarations.js';
export { Embedded, Field, JoinOn, Resource } from './catalog/decorators.js';
export { type IncludeEntry, type IncludeObject, mkInclude } from './catalog/relation-tree.js';
export type { ContextRequest, Limits, ResourcesSettings } from './catalog/settings.js';
export type { ErrorCode } from './errors/error-codes.js';
export { type Issue, type Problem, ResourceError } from './errors/resource-error.js';
export type {
  ResourcesModuleAsyncOptions,
  ResourcesModuleOptions,
  ResourcesOptionsFactory,
} from './resources-options.js';
export { ResourcesModule } from './resources.module.js';
export * from './views/index.js';
export * from './search/index.js';
export * from './schema/index.js';
export * from './crud/index.js';
export type {
  AttributeName,
  AttributePath,
  EntityMark,
  Key,
  KeyValue,
  ListName,
  Plain,
  PlainRelated,
  PropertyName,
  RelationName,
  RelationPath,
  SingleValuePath,
  TargetOf,
  ValueOf,
} from './catalog/entity-types.js';
export type {
  AttributeFilter,
  CallOptions,
  Filter,
  Include,
  IncludeMap,
  ListFilter,
  Operand,
  Operators,
  Page,
  PageInfo,
  PageQuery,
  Position,
  Query,
  ReadOptions,
  Selection,
  Sort,
  SortField,
} from './query/query.js';
export { type Found, QueryService } from './query/query.service.js';
export type { FieldDescription } from './serializer/describe-fields.js';
export {
  type Serialized,
  type SerializeOptions,
  SerializerService,
} from './serializer/serializer.service.js';
export { EmbedService } from './embed/embed.service.js';
export type {
  RelatedValues,
  ReloadOptions,
  UpsertOptions,
  Values,
  WriteInclude,
  WriteOptions,
  Written,
} from './embed/write-options.js';
export type { PlannedRow, WritePlan } from './embed/write-plan.js';

// The whole public surface. Whatever is named here must keep working in every later release, but for `TypeHelpers`.

export { ResourcesModule } from './resources.module.js';
export type {
  ResourcesModuleAsyncOptions,
  ResourcesModuleOptions,
  ResourcesOptionsFactory,
} from './resources-options.js';
export type { ContextRequest, DatabaseSession, Limits } from './catalog/settings.js';

export type { ErrorCode } from './errors/error-codes.js';
export { type Issue, type Problem, ResourceError } from './errors/resource-error.js';
export type { CallTrace } from './sql/call-trace.js';

export { Embedded, Field, JoinOn, Resource } from './catalog/decorators.js';
export type {
  Action,
  AppContext,
  AssignAction,
  Context,
  EmbeddedOptions,
  EmptyPolicy,
  EntityClass,
  FieldOptions,
  JoinOnOptions,
  Policy,
  Relation,
  ResourceOptions,
  ResourcesTypes,
  Schema,
  SchemaInclude,
  SerializerDefaults,
} from './catalog/declarations.js';
export type {
  AttributeName,
  AttributePath,
  Key,
  KeyValue,
  ListName,
  PartialMark,
  Plain,
  RelationName,
  RelationPath,
} from './catalog/entity-types.js';

export { QueryService } from './query/query.service.js';
export type { Found, TotalsRow } from './query/results.js';
export type {
  Aggregate,
  AggregateQuery,
  AttributeFilter,
  CallOptions,
  Filter,
  GroupBy,
  HavingFilter,
  Include,
  IncludeMap,
  ListFilter,
  LockingOptions,
  Operators,
  Page,
  PageInfo,
  PagePosition,
  PageQuery,
  Query,
  ReadOptions,
  ScopeNames,
  Sort,
} from './query/query.js';

export { type IncludeEntry, type IncludeObject, mkInclude } from './catalog/relation-tree.js';
export { EmbedService } from './embed/embed.service.js';
export type {
  IncludeOption,
  Increment,
  ManyOptions,
  RelatedValues,
  ReloadOptions,
  RemoveOptions,
  UpsertOptions,
  Values,
  WriteInclude,
  WriteOptions,
  Written,
} from './embed/write-options.js';
export type { PlannedRow, WritePlan } from './embed/result/write-plan.js';

export type { FieldDescription } from './serializer/describe-fields.js';
export {
  type Serialized,
  type SerializeOptions,
  SerializerService,
} from './serializer/serializer.service.js';

export {
  createView,
  dropView,
  type MigrationOptions,
  type MigrationTable,
  type MigrationView,
  withoutViews,
} from './views/migration-helpers.js';
export { type RefreshPolicy, View, type ViewOptions, type ViewQuery } from './views/view.decorator.js';
export {
  type RefreshOptions,
  type ViewCallOptions,
  ViewService,
  type ViewStatus,
} from './views/view.service.js';

export {
  createSearchIndex,
  dropSearchIndex,
  type MigrationSearchField,
  type MigrationSearchIndex,
} from './search/migration-helpers.js';
export { type SearchHit, type SearchOptions, SearchService } from './search/search.service.js';
export type { SearchJoin } from './search/stored/document-source.js';
export { Searchable, type SearchableOptions, type SearchWeight } from './search/searchable.decorator.js';

export type { SchemaFinding, SchemaFindingKind } from './schema/finding.js';
export { type SchemaCheckOptions, SchemaService } from './schema/schema.service.js';

export { CallerContext } from './http/caller-context.decorator.js';
export type { CrudBase, CrudHookResult, CrudHookValues } from './operations/crud-base.js';
export { CrudController } from './http/crud-controller.js';
export type { ConnectionPicker, CrudOptions } from './http/crud-options.js';
export type {
  AssociationOptions,
  AssociationRouteName,
  DtoOptions,
  OptionalRouteName,
  RouteName,
  RouteSetting,
} from './operations/resource/options.js';
export type { CrudQuery, CrudRequest } from './operations/crud-request.js';
export type { CrudBody, CrudRow } from './operations/crud-types.js';
export type {
  DialectEntity,
  DialectName,
  DialectPage,
  DialectParameter,
  DialectQuery,
  DialectRequest,
  QueryDialect,
} from './http/dialects/query-dialect.js';
export type { ExtendedCrudBase } from './operations/extended-crud-base.js';
export { ListRoute } from './http/list-route.decorator.js';
export { Serialize } from './http/serialize.decorator.js';

export type { AccessOptions } from './access/access-options.js';
export type { RowChange, WriteEvent, WriteListener } from './catalog/write-listener.js';
export { decorate, type PropertyDecorators } from './catalog/decorate.js';

/** The steps by which the other types are computed. Do not name them: any release may change them. */
export type * as TypeHelpers from './type-helpers.js';

// The whole public surface. Whatever is named here must keep working in every later release.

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
  EntityClass,
  FieldOptions,
  JoinOnOptions,
  Policy,
  Relation,
  ResourceOptions,
  ResourcesTypes,
  Schema,
  SerializerDefaults,
} from './catalog/declarations.js';
export type {
  AttributeName,
  AttributePath,
  Key,
  Plain,
  RelationName,
  RelationPath,
} from './catalog/entity-types.js';

export { QueryService } from './query/query.service.js';
export type { Found, TotalsRow } from './query/results.js';
export type {
  Aggregate,
  AggregateQuery,
  CallOptions,
  Filter,
  GroupBy,
  Include,
  LockingOptions,
  Operators,
  Page,
  PageInfo,
  PageQuery,
  Query,
  ReadOptions,
  ScopeNames,
  Sort,
} from './query/query.js';

export { type IncludeObject, mkInclude } from './catalog/relation-tree.js';
export { EmbedService } from './embed/embed.service.js';
export type {
  IncludeOption,
  Increment,
  ManyOptions,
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

export { createSearchIndex, dropSearchIndex, type MigrationSearchIndex } from './search/migration-helpers.js';
export { type SearchHit, type SearchOptions, SearchService } from './search/search.service.js';
export { Searchable, type SearchableOptions } from './search/searchable.decorator.js';

export type { SchemaFinding, SchemaFindingKind } from './schema/finding.js';
export { type SchemaCheckOptions, SchemaService } from './schema/schema.service.js';

export { CallerContext } from './http/caller-context.decorator.js';
export type { CrudBase } from './operations/crud-base.js';
export { CrudController } from './http/crud-controller.js';
export type {
  AssociationOptions,
  AssociationRouteName,
  CrudOptions,
  OptionalRouteName,
  RouteName,
} from './http/crud-options.js';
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

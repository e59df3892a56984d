import type { Provider } from '@nestjs/common';
import { REGISTRY } from './boot/definition.js';
import { CrudRegistry } from './crud-registry.js';

export type { CrudBase } from './crud-base.js';
export { CrudController } from './crud-controller.js';
export type {
  AssociationOptions,
  AssociationRouteName,
  CrudOptions,
  DtoOptions,
  RouteName,
  RouteSetting,
} from './crud-options.js';
export type { CrudQuery, CrudRequest } from './crud-request.js';
export type {
  DialectEntity,
  DialectName,
  DialectPage,
  DialectParameter,
  DialectQuery,
  DialectRequest,
  QueryDialect,
} from './dialects/query-dialect.js';
export { Serialize } from './serialize.decorator.js';

export const crudProviders: Provider[] = [CrudRegistry, { provide: REGISTRY, useExisting: CrudRegistry }];

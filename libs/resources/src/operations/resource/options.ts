import type { Type } from '@nestjs/common';

/** A controller's own routes, named like their handlers. `update` is both PUT and PATCH. */
export type RouteName = 'list' | 'meta' | 'get' | 'create' | 'update' | 'delete' | 'restore';

/**
 * The routes that are off until `routes` names them. With `true`, one has the guards of `list`, `update` or
 * `delete`.
 */
export type OptionalRouteName = 'aggregate' | 'export' | 'updateMany' | 'deleteMany' | 'purge';

export const optionalRoutes: readonly OptionalRouteName[] = [
  'aggregate',
  'export',
  'updateMany',
  'deleteMany',
  'purge',
];

/** The routes of a relation. `replace` is PUT on the relation itself, and `link` is PUT on a many-to-many's member. */
export type AssociationRouteName = 'list' | 'get' | 'create' | 'update' | 'delete' | 'replace' | 'link';

/** Off, on, or on with extra method decorators such as `UseGuards(AdminGuard)`. */
export type RouteSetting = boolean | readonly MethodDecorator[];

/** class-validator classes that a body must pass first. A property that the class does not declare is refused. */
export interface DtoOptions {
  /** Checks the body of a create. */
  readonly create?: Type<object>;
  /** Checks the body of an update. Omitted properties are not checked, since an update leaves them alone. */
  readonly update?: Type<object>;
}

/** Options of one relation's routes. Paths start at the related entity. */
export interface AssociationOptions {
  /** Default: the part of the controller's `include` beneath this relation. */
  readonly include?: readonly string[];
  /** Default: the part of the controller's `embed` beneath this relation. */
  readonly embed?: readonly string[];
  /** A route that is not named is on and guarded as the controller's `get` is if it reads, or `update` if it writes. */
  readonly routes?: { readonly [Name in AssociationRouteName]?: RouteSetting };
  /** class-validator classes that the bodies of this relation's routes must pass first. */
  readonly dto?: DtoOptions;
}

/** The options of a controller that hold however it is asked, without the types of one entity. */
export interface OperationOptions extends Omit<AssociationOptions, 'routes'> {
  readonly associations?:
    boolean | readonly string[] | Readonly<Record<string, boolean | AssociationOptions | undefined>>;
  readonly routes?: { readonly [Name in RouteName | OptionalRouteName]?: RouteSetting };
  readonly fields?: readonly string[];
  readonly key?: string;
  readonly scope?: unknown;
  readonly prune?: boolean;
  readonly count?: boolean | 'estimated';
  readonly requireIfMatch?: boolean;
  readonly pageSize?: { readonly default?: number; readonly max?: number };
}

export function isDecoratorList(setting: unknown): setting is readonly MethodDecorator[] {
  return Array.isArray(setting) && setting.every((decorator) => typeof decorator === 'function');
}

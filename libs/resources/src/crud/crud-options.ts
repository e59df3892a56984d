import type { Type } from '@nestjs/common';
import type { AttributeName, RelationPath } from '../catalog/entity-types.js';
import type { ContextRequest } from '../catalog/settings.js';
import type { DialectName, QueryDialect } from './dialects/query-dialect.js';

/** A controller's own routes, named like their handlers. `update` is both PUT and PATCH. */
export type RouteName = 'list' | 'meta' | 'get' | 'create' | 'update' | 'delete' | 'restore';

/** The routes of a relation. `replace` is PUT on the relation itself, and `link` is PUT on a many-to-many's member. */
export type AssociationRouteName = 'list' | 'get' | 'create' | 'update' | 'delete' | 'replace' | 'link';

/** Off, on, or on with extra method decorators such as `UseGuards(AdminGuard)`. */
export type RouteSetting = boolean | readonly MethodDecorator[];

/** class-validator classes that a body must pass first. A property that the class does not declare is refused. */
export interface DtoOptions {
  readonly create?: Type<object>;
  /** Omitted properties are not checked, since an update leaves them alone. */
  readonly update?: Type<object>;
}

/** Options of one relation's routes. Paths start at the related entity. */
export interface AssociationOptions {
  /** Default: the part of the controller's `include` beneath this relation. */
  readonly include?: readonly string[];
  /** Default: the part of the controller's `embed` beneath this relation. */
  readonly embed?: readonly string[];
  /** A route that is not named takes the decorators of the controller's `get` if it reads, or `update` if it writes. */
  readonly routes?: { readonly [Name in AssociationRouteName]?: RouteSetting };
  readonly dto?: DtoOptions;
}

/** Options of `CrudController`. */
export interface CrudOptions<M> {
  /** The relation paths that a caller may include, filter or sort through. Default: `embed`. */
  readonly include?: readonly RelationPath<M>[];
  /** The relation paths that POST, PUT and PATCH write, and single rows show. Default: the `@Embedded()` tree. */
  readonly embed?: readonly RelationPath<M>[];
  /** The relations that get routes: paths, `true` for all direct ones, or options by path. Default none. */
  readonly associations?:
    | boolean
    | readonly RelationPath<M>[]
    | { readonly [Path in RelationPath<M>]?: boolean | AssociationOptions };
  /** All are on by default, except `restore`. */
  readonly routes?: { readonly [Name in RouteName]?: RouteSetting };
  readonly dto?: DtoOptions;
  /** The only attributes that this controller reads and writes, beside the key and the version. */
  readonly fields?: readonly AttributeName<M>[];
  /** Adds each row's URL as `href`. */
  readonly href?: boolean;
  /** The URL grammar. Default `'native'`. */
  readonly dialect?: DialectName | QueryDialect;
  /** Default 25 rows, and at most 1,000. */
  readonly pageSize?: { readonly default?: number; readonly max?: number };
  /** Query parameters that your own guards or hooks read, which the grammar would refuse as unknown. */
  readonly ownParameters?: readonly string[];
  /** A connection's name, or a function that picks one after guards ran. Annotate `request` with your own type. */
  readonly connection?: string | ConnectionPicker;
}

type ConnectionPicker = {
  pick(request: ContextRequest): string | undefined | Promise<string | undefined>;
}['pick'];

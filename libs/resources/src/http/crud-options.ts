import type { AttributeName, RelationPath } from '../catalog/entity-types.js';
import type { ContextRequest } from '../catalog/settings.js';
import type {
  AssociationOptions,
  DtoOptions,
  OptionalRouteName,
  RouteName,
  RouteSetting,
} from '../operations/resource/options.js';
import type { Query } from '../query/query.js';
import type { DialectName, QueryDialect } from './dialects/query-dialect.js';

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
  /**
   * Switches each route off or on, or gives it decorators such as guards. `restore` and the optional routes are off
   * by default, and `meta` is on and guarded as `list` is.
   */
  readonly routes?: { readonly [Name in RouteName | OptionalRouteName]?: RouteSetting };
  /** class-validator classes that the bodies of creates and updates must pass first. */
  readonly dto?: DtoOptions;
  /** The only attributes that this controller reads and writes, beside the key and the version. */
  readonly fields?: readonly AttributeName<M>[];
  /** A unique attribute, such as a slug, that stands for the primary key in URLs. */
  readonly key?: AttributeName<M>;
  /** Named scopes of the model that every route finds its rows in. As in Sequelize, they replace the default scope. */
  readonly scope?: Query<M>['scope'];
  /** Leaves out the foreign keys that the nesting of a response already shows. */
  readonly prune?: boolean;
  /** Answers 428 to a write of stored rows that has no `If-Match`. The entity needs a version. */
  readonly requireIfMatch?: boolean;
  /** Sends a list as `{ count, rows }`, as `findAndCountAll` gives it, and not as an array. */
  readonly envelope?: boolean;
  /**
   * How a list paged by offset finds its total when the URL does not say: exactly, not at all, or `'estimated'` where
   * counting would be slow. Default true.
   */
  readonly count?: boolean | 'estimated';
  /** Adds each row's URL as `href`. */
  readonly href?: boolean;
  /** The URL grammar. Default `'native'`, which also reads URLs for one that has a `respond` and no `parse`. */
  readonly dialect?:
    DialectName | QueryDialect | (Required<Pick<QueryDialect, 'respond'>> & Omit<QueryDialect, 'parse'>);
  /** The size of a page when the URL names none, and the most that it may ask for. Default 25 and 1,000. */
  readonly pageSize?: { readonly default?: number; readonly max?: number };
  /** Query parameters that your own guards or hooks read, which the grammar would refuse as unknown. */
  readonly ownParameters?: readonly string[];
  /** A connection's name, or a function that picks one after guards ran. Annotate `request` with your own type. */
  readonly connection?: string | ConnectionPicker;
}

/** Names the connection for a request. */
export type ConnectionPicker = {
  pick(request: ContextRequest): string | undefined | Promise<string | undefined>;
}['pick'];

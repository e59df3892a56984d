import type { FindOptions } from 'sequelize';
import type { EntityClass } from '../catalog/declarations.js';
import { declare } from '../catalog/decorators.js';
import { guardTableSync } from './table-sync.js';
import { actAsView, afterInitialize } from './view-model.js';

/** When a materialized view refreshes by itself. */
export interface RefreshPolicy {
  /** Refreshes after this process commits a write to a table that the view reads. */
  readonly onChange?: boolean;
  /** Refreshes at this interval, in milliseconds. */
  readonly everyMs?: number;
  /** How long writes must pause before `onChange` refreshes. It waits 20 times this at most. Default 250. */
  readonly debounceMs?: number;
}

/** A view's rows, as the find options of `model`. */
export interface ViewQuery extends Pick<
  FindOptions,
  | 'attributes'
  | 'where'
  | 'include'
  | 'group'
  | 'having'
  | 'order'
  | 'limit'
  | 'offset'
  | 'paranoid'
  | 'subQuery'
> {
  /** The entity that the view selects from. */
  readonly model: EntityClass;
  /** Adds to the `fieldsMap` of `@View`. */
  readonly fieldsMap?: Readonly<Record<string, string>>;
}

/** Options of `@View`. */
export interface ViewOptions {
  /** The SELECT, with the entity's column names. */
  readonly sql?: string;
  /** Find options instead of SQL. A static `viewQuery(query)` on the class may supply or extend them. */
  readonly query?: () => ViewQuery;
  /** Where attributes of the view come from, as paths from the query's model: `{ author: 'user.username' }`. */
  readonly fieldsMap?: Readonly<Record<string, string>>;
  /** `false` maps a view that exists already. It is read and refreshed, but never created, rebuilt or dropped. */
  readonly managed?: boolean;
  /** Stores its rows, which then change only when it is refreshed. */
  readonly materialized?: boolean;
  /** `false` creates a materialized view empty, to be filled by its first refresh. */
  readonly populate?: boolean;
  /** When a materialized view refreshes by itself. Without it, call `ViewService.refresh`. */
  readonly refresh?: RefreshPolicy;
  /** `false` for rows without a key, where Sequelize would assume an `id`. */
  readonly primaryKey?: false;
  /** Sources that the SQL does not name, because it reads them through a function or an unmanaged view. */
  readonly dependsOn?: () => readonly EntityClass[];
}

const VIEW = 'nestjs-sequelize-resources:view';

/**
 * Makes an entity a read-only view of the database, which `ViewService` creates and keeps up to date.
 *
 * @example
 * ```ts
 * @View({ sql: 'SELECT id, name FROM users WHERE enabled' })
 * @Table({ tableName: 'enabled_users', timestamps: false })
 * class EnabledUser extends Model {
 *   @Column declare name: string;
 * }
 * ```
 */
export function View(options: ViewOptions = {}): ClassDecorator {
  return (target) => {
    Reflect.defineMetadata(VIEW, options, target);
    declare(target, 'entity', { readOnly: true });
    actAsView(target, options.managed !== false);
    afterInitialize(target, (model) => {
      if (viewOptionsOf(model)!.primaryKey === false && model.primaryKeyAttribute === 'id')
        model.removeAttribute('id');
      guardTableSync(model.sequelize!);
    });
  };
}

export function viewOptionsOf(model: object): ViewOptions | undefined {
  return Reflect.getMetadata(VIEW, model) as ViewOptions | undefined;
}

import { type FindOptions, Op, type WhereOptions } from 'sequelize';
import type { Entity } from '../../catalog/entity.js';
import { declarationError } from '../../errors/resource-error.js';
import { modelFacts } from '../../sequelize/models.js';
import { isExpression, selectSql, whereSql } from '../../sequelize/query-generator.js';
import { column, columns, raw, type Sql, sql } from '../../sql/sql.js';
import { sameValue } from '../../sql/values/compare-values.js';
import { parseValue } from '../../sql/values/parse-value.js';
import { valueText } from '../../sql/values/value-text.js';

/** What a default scope, an association scope or a find hook asks of the rows of `alias`. */
export function scopeSql(
  entity: Entity,
  alias: string,
  { where, include }: Pick<FindOptions, 'where' | 'include'>,
): Sql | undefined {
  const { model, key } = entity;
  if (key.length === 0 && narrowsByJoin(include)) {
    throw declarationError(entity.name, 'A scope with an `include` needs the entity to have a primary key.');
  }
  if (key.length > 0 && (narrowsByJoin(include) || hasOwnSql(where))) {
    // Such a scope can name the model's usual alias, or joined tables, so it runs as Sequelize would write it.
    const select = selectSql(model.unscoped(), {
      where,
      include,
      paranoid: false,
      subQuery: false,
      attributes: key.map(({ name }) => name),
    });
    // The key comes first in the select list, and the alias list names it whatever Sequelize called it.
    const keys = raw(key.map((_, index) => `"(key ${index})"`).join(', '));
    return sql`(${columns(alias, key)}) IN (SELECT ${keys} FROM (${raw(select)}) AS scoped (${keys}))`;
  }
  const text = where && whereSql(model, where, alias);
  return text ? raw(`(${text})`) : undefined;
}

export function defaultScopeSql(entity: Entity, alias: string): Sql | undefined {
  return scopeSql(entity, alias, modelFacts(entity.model).defaultScope);
}

/** The value of `deletedAt` on a row that is not deleted: null, unless the column has a default. */
export function liveValue(entity: Entity): unknown {
  return entity.model.getAttributes()[entity.deletedAt!.name]!.defaultValue ?? null;
}

export function isDeletedValue(entity: Entity, value: unknown): boolean {
  const { type } = entity.deletedAt!;
  return !sameValue(type, value, parseValue(type, liveValue(entity), false));
}

export function notDeletedSql(entity: Entity, alias: string): Sql | undefined {
  const { deletedAt } = entity;
  if (!deletedAt) return undefined;
  const live = valueText(deletedAt.type, liveValue(entity));
  return live === null
    ? sql`${column(alias, deletedAt)} IS NULL`
    : sql`${column(alias, deletedAt)} = ${live}`;
}

function narrowsByJoin(include: FindOptions['include']): boolean {
  return include !== undefined && [include].flat().length > 0;
}

function hasOwnSql(where: WhereOptions | undefined): boolean {
  if (isExpression(where)) return true;
  if (typeof where !== 'object' || where === null || Buffer.isBuffer(where)) return false;
  return Reflect.ownKeys(where).some(
    (key) => key === Op.col || hasOwnSql((where as Record<PropertyKey, WhereOptions>)[key]),
  );
}

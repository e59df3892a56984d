import { Op, type WhereOptions } from 'sequelize';
import type { AnyModel } from './internals.js';
import { isExpression, whereSql } from './query-generator.js';

/**
 * Whether the `where` of a loaded include asks for more than `standing` does. Sequelize merges the scopes and the
 * paranoid clause into it, and renames attributes to columns, so the conditions are compared as SQL.
 */
export function narrowsBeyond(
  model: AnyModel,
  where: WhereOptions,
  standing: readonly (WhereOptions | undefined)[],
): boolean {
  const texts = (conditions: unknown) => conjunctsOf(conditions).map((part) => whereSql(model, part, 'row'));
  const known = new Set(['', ...texts(standing)]);
  return texts(where).some((text) => !known.has(text));
}

function conjunctsOf(where: unknown): WhereOptions[] {
  if (where === undefined || where === null) return [];
  if (Array.isArray(where)) return where.flatMap(conjunctsOf);
  if (isExpression(where)) return [where as WhereOptions];
  const conditions = where as Record<string | symbol, unknown>;
  return Reflect.ownKeys(conditions).flatMap((key): WhereOptions[] =>
    key === Op.and ? conjunctsOf(conditions[key]) : [{ [key]: conditions[key] }],
  );
}

import type { Entity, Relation, Row } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import { and, column, columns, Sql, sql, tableAs } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { valueText } from '../../sql/values/value-text.js';
import type { Condition } from '../filter/condition.js';
import { checkScope } from '../plan/named-scopes.js';
import type { Related, RowRules, Standing } from '../rules/row-rules.js';

/** What narrows the root rows of a read, besides its filter. */
export interface RootBounds {
  /** Only the rows with these primary keys. */
  readonly keys?: readonly Row[] | undefined;
  /** A condition that at most one root meets, for a row whose key only the database knows. */
  readonly where?: ((alias: string) => Sql) | undefined;
  readonly within?: Parent | undefined;
  /** A filter of the server's own, which like a policy's may use any attribute and relation. */
  readonly serverFilter?: Row | undefined;
  /** Skip the root's scope and find hooks, to return a row that was just written outside them. */
  readonly unscoped?: boolean | undefined;
  /** Lock the roots against other writers until the transaction ends. */
  readonly lock?: boolean | undefined;
}

/** The row whose related rows are read. */
export interface Parent {
  readonly relation: Relation;
  /** Its primary key, or a select of that. */
  readonly parentKey: Row | Sql;
  /** The named scopes that the parent must be in. */
  readonly scope?: unknown;
}

interface RootPlan {
  readonly entity: Entity;
  readonly standing: Standing;
  readonly condition: Condition;
}

/** The FROM and WHERE of the root rows. */
export function rootSource(
  rules: RowRules,
  { entity, standing, condition }: RootPlan,
  bounds: RootBounds,
): Related {
  const { keys, within, serverFilter, unscoped } = bounds;
  const source = within
    ? rowsWithin(rules, within, standing)
    : allRows(rules, entity, extend(standing, { unscoped }));
  const { alias } = source;
  const where = and([
    keys && hasAnyKey(entity, alias, keys),
    bounds.where?.(alias),
    serverFilter && rules.serverCondition(entity, serverFilter, alias, "The server's filter"),
    rules.condition(condition, alias),
    source.where,
  ]);
  return { ...source, where };
}

/** A plan that is kept would take a list of one for a list of ten. */
function hasAnyKey(entity: Entity, alias: string, keys: readonly Row[]): Sql {
  if (keys.length !== 1 || entity.key.length === 0) return matchesAny(entity, alias, entity.key, keys);
  return and(
    entity.key.map((field) => sql`${column(alias, field)} = ${valueText(field.type, keys[0]![field.name])}`),
  );
}

function allRows(rules: RowRules, entity: Entity, standing: Standing): Related {
  const alias = rules.alias();
  return {
    alias,
    linkAlias: alias,
    from: tableAs(entity, alias),
    where: rules.visible(entity, alias, standing),
  };
}

function rowsWithin(rules: RowRules, within: Parent, standing: Standing): Related {
  const { relation } = within;
  const related = rules.related(relation, standing);
  const parent = parentRow(rules, within);
  return {
    ...related,
    from: sql`${parent.from}, ${related.from}`,
    where: and([parent.where, rules.joinCondition(relation, parent.alias, related), related.where]),
  };
}

/** A select of whether the parent is there for this caller. */
export function parentExistsSql(rules: RowRules, within: Parent): Sql {
  const { from, where } = parentRow(rules, within);
  return sql`SELECT EXISTS (SELECT FROM ${from} WHERE ${where})`;
}

function parentRow(rules: RowRules, { relation: { source }, parentKey, scope }: Parent): Related {
  const rows = allRows(rules, source, { scope: checkScope(source, scope) });
  const isParent =
    parentKey instanceof Sql
      ? hasKey(source, rows.alias, parentKey)
      : hasAnyKey(source, rows.alias, [parentKey]);
  return { ...rows, where: and([isParent, rows.where]) };
}

/** True for the row of `alias` whose primary key a select gives. */
export function hasKey(entity: Entity, alias: string, select: Sql): Sql {
  return sql`(${columns(alias, entity.key)}) = (${select})`;
}

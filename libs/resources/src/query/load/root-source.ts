import type { Entity, Relation, Row } from '../../catalog/entity.js';
import { and, type Sql, sql, tableAs } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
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
interface Parent {
  readonly relation: Relation;
  readonly parentKey: Row;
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
    : allRows(rules, entity, { ...standing, unscoped });
  const { alias } = source;
  const where = and([
    keys && matchesAny(entity, alias, entity.key, keys),
    bounds.where?.(alias),
    serverFilter && rules.serverCondition(entity, serverFilter, alias, "The server's filter"),
    rules.condition(condition, alias),
    source.where,
  ]);
  return { ...source, where };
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

function rowsWithin(rules: RowRules, { relation, parentKey, scope }: Parent, standing: Standing): Related {
  const { source } = relation;
  const related = rules.related(relation, standing);
  const parent = rules.alias();
  return {
    ...related,
    from: sql`${tableAs(source, parent)}, ${related.from}`,
    where: and([
      matchesAny(source, parent, source.key, [parentKey]),
      rules.visible(source, parent, { scope: checkScope(source, scope) }),
      rules.joinCondition(relation, parent, related),
      related.where,
    ]),
  };
}

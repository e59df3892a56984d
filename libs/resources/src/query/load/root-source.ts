import type { Entity, Relation, Row } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import { and, column, columns, Sql, sql, tableAs } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { valueText } from '../../sql/values/value-text.js';
import { checkScope } from '../plan/named-scopes.js';
import type { Related, RowRules, Standing } from '../rules/row-rules.js';
import type { Late, RootBounds, RootValues } from './read-values.js';

export type { Parent, RootBounds } from './read-values.js';

interface RootPlan {
  readonly entity: Entity;
  readonly standing: Standing;
}

/** What of a read's bounds decides the form of its statement. */
export interface RootForm {
  /** The relation of `within`. */
  readonly via: Relation | undefined;
  readonly unscoped?: boolean | undefined;
  /** A value in the roots' condition leaves no one plan that suits all calls. */
  readonly valuesDecidePlan?: boolean;
}

/** The FROM and WHERE of the root rows. */
export function rootSource(
  rules: RowRules,
  plan: RootPlan & Pick<RootValues, 'condition'>,
  bounds: RootBounds,
): Related {
  const form = { via: bounds.within?.relation, unscoped: bounds.unscoped };
  return lateRootSource(rules, plan, form, (write) => write({ rules, bounds, condition: plan.condition }));
}

/** The same for a statement that is compiled before its values are known. */
export function lateRootSource(
  rules: RowRules,
  { entity, standing }: RootPlan,
  { via, unscoped, valuesDecidePlan }: RootForm,
  late: Late,
): Related {
  const within = via && rowsWithin(rules, via, standing, late);
  const alias = within?.alias ?? rules.alias();
  const ownStanding = extend(standing, { unscoped });
  const narrowing = late(
    ({ rules, bounds: { keys, where, serverFilter }, condition }) =>
      and([
        keys && hasAnyKey(entity, alias, keys),
        where?.(alias),
        serverFilter && rules.serverCondition(entity, serverFilter, alias, "The server's filter"),
        rules.condition(condition, alias),
        via ? undefined : rules.visible(entity, alias, ownStanding),
      ]),
    valuesDecidePlan,
  );
  if (within) return extend(within, { where: and([narrowing, within.where]) });
  return { alias, linkAlias: alias, from: tableAs(entity, alias), where: narrowing };
}

/** A plan that is kept would take a list of one for a list of ten. */
function hasAnyKey(entity: Entity, alias: string, keys: readonly Row[]): Sql {
  if (keys.length !== 1 || entity.key.length === 0) return matchesAny(entity, alias, entity.key, keys);
  return and(
    entity.key.map((field) => sql`${column(alias, field)} = ${valueText(field.type, keys[0]![field.name])}`),
  );
}

function rowsWithin(rules: RowRules, relation: Relation, standing: Standing, late: Late): Related {
  const related = rules.related(relation, standing);
  const parent = parentRow(rules, relation, late);
  return extend(related, {
    from: sql`${parent.from}, ${related.from}`,
    where: and([parent.where, rules.joinCondition(relation, parent.alias, related), related.where]),
  });
}

/** A select of whether the parent is there for this caller. */
export function parentExistsSql(rules: RowRules, relation: Relation, late: Late): Sql {
  const { from, where } = parentRow(rules, relation, late);
  return sql`SELECT EXISTS (SELECT FROM ${from} WHERE ${where})`;
}

function parentRow(rules: RowRules, { source }: Relation, late: Late): Omit<Related, 'linkAlias'> {
  const alias = rules.alias();
  const where = late(({ rules, bounds: { within } }) => {
    const { parentKey, scope } = within!;
    return and([
      parentKey instanceof Sql ? hasKey(source, alias, parentKey) : hasAnyKey(source, alias, [parentKey]),
      rules.visible(source, alias, { scope: checkScope(source, scope) }),
    ]);
  }, true);
  return { alias, from: tableAs(source, alias), where };
}

/** True for the row of `alias` whose primary key a select gives. */
export function hasKey(entity: Entity, alias: string, select: Sql): Sql {
  return sql`(${columns(alias, entity.key)}) = (${select})`;
}

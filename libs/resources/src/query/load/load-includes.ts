import type { Field, Row } from '../../catalog/entity.js';
import type { Cells, Session } from '../../sql/session.js';
import { and, column, columns, join, raw, type Sql, sql, tableAs } from '../../sql/sql.js';
import { isAnyOf, matchesAny } from '../../sql/value-sets.js';
import { type Identity, identityOf } from '../../sql/values/compare-values.js';
import { COUNT_TYPE } from '../filter/condition.js';
import type { IncludePlan } from '../plan/read-plan.js';
import { identifiesRows } from '../plan/unique-keys.js';
import type { Related, RowRules } from '../rules/row-rules.js';
import type { Allowance, RowsStatement } from './allowance.js';
import { type IncludedLevel, type Level, pointsAlong } from './level.js';
import type { RootRows } from './root-rows.js';
import {
  FLAG_TYPE,
  holdsJoinKey,
  type Layout,
  layoutOf,
  orderBy,
  rowReader,
  selectList,
  sortValue,
  sourceFieldsOf,
} from './select-list.js';

/** Loads what is included beneath these roots, level by level, each relation in one statement. */
export async function loadIncludes(
  session: Session,
  rules: RowRules,
  { plan: rootPlan, layout }: RootRows,
  rows: readonly Cells[],
  allowance: Allowance,
): Promise<Level> {
  const { nesting } = rootPlan.entity.connection.limits;

  // A shared row is loaded once but appears under each parent, so it is counted by its `copies`.
  const descend = async (parent: Level, copies: readonly number[] | undefined, depth: number) => {
    if (depth === nesting || parent.rows.length === 0) return;
    for (const plan of parent.plan.includes) {
      const level = await loadLevel(session, rules, parent, plan, allowance);
      const levelCopies = copiesOf(level, copies);
      allowance.takeRows(levelCopies.reduce((sum, count) => sum + count, 0));
      parent.includes.push(level);
      await descend(level, levelCopies, depth + 1);
    }
  };
  const root: Level = { plan: rootPlan, layout, rows, includes: [] };
  allowance.takeRows(rows.length);
  await descend(root, undefined, 0);
  return root;
}

async function loadLevel(
  session: Session,
  rules: RowRules,
  parent: Level,
  plan: IncludePlan,
  allowance: Allowance,
): Promise<IncludedLevel> {
  const fields = sourceFieldsOf(plan.via);
  const parentPositions = fields.map((field) => parent.layout.columns.indexOf(field));
  const points = pointsAlong(parent, plan.via);
  const parentJoinKeys = parent.rows.map((cells) =>
    points(cells) ? joinKeyOf(fields, parentPositions, cells) : undefined,
  );
  const distinct = new Map(parentJoinKeys.map((joinKey, index) => [joinKey, parent.rows[index]!]));
  distinct.delete(undefined);
  const keys = [...distinct.values()].map(rowReader(fields, parent.layout.columns));

  const layout = layoutOf(plan);
  const loaded =
    keys.length > 0
      ? await allowance.load(session, includeStatement(rules, plan, layout, keys, allowance.mostRows))
      : [];
  const positions = holdsJoinKey(plan.via)
    ? [layout.columns.indexOf(plan.via.targetField)]
    : fields.map((_, index) => layout.width + index);
  const joinKeysOf = (rows: readonly Cells[]) => rows.map((cells) => joinKeyOf(fields, positions, cells)!);
  const limited = plan.limit === undefined ? [] : loaded.filter((cells) => cells.at(-1) === true);
  const rows = plan.limit === 0 ? [] : loaded;
  return {
    plan,
    layout,
    rows,
    includes: [],
    parentJoinKeys,
    joinKeys: joinKeysOf(rows),
    limited: new Set(joinKeysOf(limited)),
  };
}

function joinKeyOf(
  fields: readonly Field[],
  positions: readonly number[],
  cells: Cells,
): Identity | undefined {
  if (fields.length > 1) {
    return JSON.stringify(fields.map((field, index) => identityOf(field.type, cells[positions[index]!])));
  }
  const value = cells[positions[0]!];
  return value === null ? undefined : identityOf(fields[0]!.type, value);
}

function copiesOf(
  { parentJoinKeys, joinKeys }: IncludedLevel,
  parentCopies: readonly number[] | undefined,
): number[] {
  const byJoinKey = new Map<Identity | undefined, number>();
  parentJoinKeys.forEach((joinKey, index) =>
    byJoinKey.set(joinKey, (byJoinKey.get(joinKey) ?? 0) + (parentCopies?.[index] ?? 1)),
  );
  return joinKeys.map((joinKey) => byJoinKey.get(joinKey) ?? 1);
}

function includeStatement(
  rules: RowRules,
  plan: IncludePlan,
  layout: Layout,
  parents: readonly Row[],
  allowed: number,
): RowsStatement {
  const { via, limit } = plan;
  const types = [
    ...layout.types,
    ...(holdsJoinKey(via) ? [] : sourceFieldsOf(via).map(({ type }) => type)),
    ...(limit === undefined ? [] : [COUNT_TYPE, FLAG_TYPE]),
  ];
  const isByKey = via.kind === 'belongsTo' && identifiesRows(via.target, [via.targetField]);
  const mostRows = Math.min(allowed, parents.length * (isByKey ? 1 : Math.max(limit ?? Infinity, 1)));
  return { select: includeSql(rules, plan, layout, parents, allowed), types, mostRows };
}

function includeSql(
  rules: RowRules,
  plan: IncludePlan,
  layout: Layout,
  parents: readonly Row[],
  mostRows: number,
): Sql {
  const { alias, linkAlias, from, where, joinKey } = relatedTo(rules, plan, parents);
  const list = join([
    ...selectList(rules, plan, layout, alias, linkAlias),
    ...(holdsJoinKey(plan.via) ? [] : [joinKey]),
  ]);
  const sortValues = plan.sort.map((term) => sortValue(rules, term, alias, linkAlias));
  const order = orderBy(plan.sort, sortValues);
  const source = sql`FROM ${from} WHERE ${and([where, rules.condition(plan.condition, alias)])}`;
  if (plan.limit === undefined) return sql`SELECT ${list} ${source}${order} LIMIT ${mostRows}`;

  // A window and not a lateral join, which would scan the table once for each parent when the key has no index.
  // Each row ends in whether it shows that the limit leaves rows out. Under a limit of 0, one row comes only for that.
  const place = raw('"(place)"');
  const leavesOut = sql`row_number() OVER siblings + lead(1, 1, 0) OVER siblings > ${plan.limit}`;
  const numbered = sql`SELECT ${list}, row_number() OVER siblings AS ${place}, ${leavesOut} ${source} WINDOW siblings AS (PARTITION BY ${joinKey}${order})`;
  return sql`SELECT * FROM (${numbered}) AS numbered WHERE ${place} <= ${Math.max(plan.limit, 1)} ORDER BY ${place} LIMIT ${mostRows}`;
}

function relatedTo(
  rules: RowRules,
  { via, standing }: IncludePlan,
  parents: readonly Row[],
): Related & { joinKey: Sql } {
  const related = rules.related(via, standing);
  if (via.kind === 'custom') {
    const { source } = via;
    const parent = rules.alias();
    return {
      ...related,
      from: sql`${tableAs(source, parent)}, ${related.from}`,
      where: and([
        matchesAny(source, parent, source.key, parents),
        rules.joinCondition(via, parent, related),
        related.where,
      ]),
      joinKey: columns(parent, source.key),
    };
  }
  const field = via.kind === 'manyToMany' ? via.through.toSource : via.targetField;
  const values = parents.map((parent) => parent[via.sourceField.name]);
  return {
    ...related,
    where: and([isAnyOf(related.linkAlias, field, values), related.where]),
    joinKey: column(related.linkAlias, field),
  };
}

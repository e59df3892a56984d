import type { Field, Relation, Row } from '../../catalog/entity.js';
import { errorAt, type ResourceError } from '../../errors/resource-error.js';
import type { Cells, Session } from '../../sql/session.js';
import { and, column, columns, join, raw, type Sql, sql, tableAs } from '../../sql/sql.js';
import { isAnyOf, matchesAny } from '../../sql/value-sets.js';
import { type Identity, identityOf } from '../../sql/values/compare-values.js';
import type { IncludePlan } from '../plan/read-plan.js';
import type { Related, RowRules } from '../rules/row-rules.js';
import { type IncludedLevel, type Level, pointsAlong } from './level.js';
import {
  holdsJoinKey,
  type Layout,
  layoutOf,
  orderBy,
  rowReader,
  selectList,
  sortValue,
  sourceFieldsOf,
} from './select-list.js';

/** Loads each included relation in one statement, level by level. */
export async function loadIncludes(session: Session, rules: RowRules, root: Level): Promise<void> {
  const { rowsPerRead, nesting } = root.plan.entity.connection.limits;
  let allowance = rowsPerRead - root.rows.length;

  // A shared row is loaded once but appears under each parent, so it is counted by its `copies`.
  const descend = async (parent: Level, copies: readonly number[] | undefined, depth: number) => {
    if (depth === nesting || parent.rows.length === 0) return;
    for (const plan of parent.plan.includes) {
      const level = await loadLevel(session, rules, parent, plan, allowance + 1);
      const levelCopies = copiesOf(level, copies);
      for (const count of levelCopies) allowance -= count;
      if (allowance < 0) throw tooManyRows(rowsPerRead);
      parent.includes.push(level);
      await descend(level, levelCopies, depth + 1);
    }
  };
  await descend(root, undefined, 0);
}

export function tooManyRows(limit: number): ResourceError {
  const message = `One read can load at most ${limit} rows. Ask for fewer, or limit the includes.`;
  return errorAt('limit_exceeded', '', message);
}

async function loadLevel(
  session: Session,
  rules: RowRules,
  parent: Level,
  plan: IncludePlan,
  mostRows: number,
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
  const loaded = keys.length > 0 ? await session.run(includeSql(rules, plan, layout, keys, mostRows)) : [];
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

function includeSql(
  rules: RowRules,
  plan: IncludePlan,
  layout: Layout,
  parents: readonly Row[],
  mostRows: number,
): Sql {
  const { alias, linkAlias, from, where, joinKey } = relatedTo(rules, plan.via, parents);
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

function relatedTo(rules: RowRules, via: Relation, parents: readonly Row[]): Related & { joinKey: Sql } {
  const related = rules.related(via);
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

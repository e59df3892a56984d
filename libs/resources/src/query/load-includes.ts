import type { Field, Row } from '../catalog/entity.js';
import { errorAt, type ResourceError } from '../errors/resource-error.js';
import type { Cells, Session } from '../sql/session.js';
import { and, columns, join, raw, type Sql, sql, tableAs } from '../sql/sql.js';
import { matchesAny } from '../sql/value-sets.js';
import { type Identity, identityOf } from '../sql/values/compare-values.js';
import type { IncludePlan, ReadPlan } from './read-plan.js';
import type { RowRules } from './row-rules.js';
import { type Layout, layoutOf, orderBy, selectList, sortValue, sourceFieldsOf } from './select-list.js';

/** The rows that one statement loaded, and those included beneath them. */
export interface Level {
  readonly plan: ReadPlan;
  readonly layout: Layout;
  readonly rows: readonly Cells[];
  readonly includes: IncludedLevel[];
}

export interface IncludedLevel extends Level {
  readonly plan: IncludePlan;
  /** For each row of the level above, and for each row here, the identity that pairs them. */
  readonly parentTies: readonly (Identity | undefined)[];
  readonly ties: readonly Identity[];
}

export function tooManyRows(limit: number): ResourceError {
  return errorAt(
    'limit_exceeded',
    '',
    `One read can load at most ${limit} rows. Ask for fewer, or limit the includes.`,
  );
}

/** Loads each included relation in one statement, level by level. */
export async function loadIncludes(session: Session, rules: RowRules, root: Level): Promise<void> {
  const { rowsPerRead, nesting } = root.plan.entity.connection.limits;
  let allowance = rowsPerRead - root.rows.length;

  // A shared row is loaded once but appears under each parent, and `copies` counts it so.
  const descend = async (
    parent: Level,
    copies: readonly number[] | undefined,
    depth: number,
  ): Promise<void> => {
    if (depth === nesting) return;
    for (const plan of parent.plan.includes) {
      const fields = sourceFieldsOf(plan.via);
      const positions = fields.map((field) => parent.layout.columns.indexOf(field));
      const parentTies = parent.rows.map((cells) => tieOf(fields, positions, cells));
      const copiesByTie = new Map<Identity, number>();
      const sources: Cells[] = [];
      parentTies.forEach((tie, index) => {
        if (tie === undefined) return;
        const known = copiesByTie.get(tie);
        if (known === undefined) sources.push(parent.rows[index]!);
        copiesByTie.set(tie, (known ?? 0) + (copies?.[index] ?? 1));
      });

      const layout = layoutOf(plan);
      const keys = sources.map((cells) => pick(fields, positions, cells));
      const rows =
        keys.length > 0 ? await session.run(includeSql(rules, plan, layout, keys, allowance + 1)) : [];
      const tiePositions = fields.map((_, index) => layout.width + index);
      const ties = rows.map((cells) => tieOf(fields, tiePositions, cells)!);
      const rowCopies = ties.map((tie) => copiesByTie.get(tie) ?? 1);
      for (const count of rowCopies) allowance -= count;
      if (allowance < 0) throw tooManyRows(rowsPerRead);

      const level = { plan, layout, rows, includes: [], parentTies, ties };
      parent.includes.push(level);
      if (rows.length > 0) await descend(level, rowCopies, depth + 1);
    }
  };
  await descend(root, undefined, 0);
}

function tieOf(fields: readonly Field[], positions: readonly number[], cells: Cells): Identity | undefined {
  if (fields.length > 1)
    return JSON.stringify(fields.map((field, index) => identityOf(field.type, cells[positions[index]!])));
  const value = cells[positions[0]!];
  return value === null || value === undefined ? undefined : identityOf(fields[0]!.type, value);
}

export function pick(fields: readonly Field[], positions: readonly number[], cells: Cells): Row {
  const row: Row = {};
  for (let index = 0; index < fields.length; index++) row[fields[index]!.name] = cells[positions[index]!];
  return row;
}

function includeSql(
  rules: RowRules,
  plan: IncludePlan,
  layout: Layout,
  parents: readonly Row[],
  mostRows: number,
): Sql {
  const { via } = plan;
  const related = rules.related(via);
  const { alias, linkAlias } = related;
  const conditions = [related.where, rules.condition(plan.condition, alias)];

  let from = related.from;
  let tie: Sql;
  if (via.kind === 'custom') {
    const { source } = via;
    const sourceAlias = rules.alias();
    from = sql`${tableAs(source, sourceAlias)}, ${from}`;
    tie = columns(sourceAlias, source.key);
    conditions.push(
      matchesAny(source, sourceAlias, source.key, parents),
      rules.tie(via, sourceAlias, related),
    );
  } else {
    const [holder, field] =
      via.kind === 'manyToMany' ? [via.through.entity, via.through.toSource] : [via.target, via.targetField];
    tie = columns(linkAlias, [field]);
    conditions.push(
      matchesAny(
        holder,
        linkAlias,
        [field],
        parents.map((parent) => ({ [field.name]: parent[via.sourceField.name] })),
      ),
    );
  }

  const list = join([...selectList(rules, plan, layout, alias, linkAlias), tie]);
  const order = orderBy(
    plan.sort,
    plan.sort.map((term) => sortValue(rules, term, alias, linkAlias)),
  );
  const source = sql`FROM ${from} WHERE ${and(conditions)}`;
  if (plan.limit === undefined) return sql`SELECT ${list} ${source}${order} LIMIT ${mostRows}`;

  // A window and not a lateral join, which would scan the table once for each parent when the key has no index.
  const place = raw('"(place)"');
  const numbered = sql`SELECT ${list}, row_number() OVER (PARTITION BY ${tie}${order}) AS ${place} ${source}`;
  return sql`SELECT * FROM (${numbered}) AS numbered WHERE ${place} <= ${plan.limit} ORDER BY ${place} LIMIT ${mostRows}`;
}

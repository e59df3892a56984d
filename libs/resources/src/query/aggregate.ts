import type { Row } from '../catalog/entity.js';
import { withReadSession } from '../sql/session.js';
import { type Sql, sql } from '../sql/sql.js';
import { exceedsAsJson } from './assemble/json-bytes.js';
import { totalPresenter, totalValue } from './assemble/totals.js';
import { Allowance, byteLimit, tooManyBytes } from './load/allowance.js';
import { rootSource } from './load/root-source.js';
import { totalsSql } from './load/totals-sql.js';
import { planTotals } from './plan/plan-totals.js';
import { prepare, readFailure, type ReadRequest } from './prepare-read.js';
import { read } from './read.js';
import { requireShownTotals } from './shown-totals.js';

export interface AggregateResult {
  /** One for each group, by the names that the query gave. */
  readonly rows: Row[];
  /** The rows as the caller is sent them. */
  json(): Row[];
}

/** Totals over the rows that `read` would give. */
export async function aggregate(request: ReadRequest): Promise<AggregateResult> {
  const { entity, caller } = request;
  const { connection } = entity;
  const { plan, rules, ranking, transaction } = await prepare(request, ({ resolver, standing }) => ({
    ...planTotals(resolver, request.query),
    entity,
    standing,
  }));
  const totals = [...plan.groups, ...plan.aggregates];

  try {
    const allowance = new Allowance(connection.limits.rowsPerRead, byteLimit(connection, caller));
    const limit = Math.min(plan.limit ?? Infinity, plan.groups.length > 0 ? Infinity : 1);
    const roots = rootSource(rules, plan, request);
    const loaded = await withReadSession(connection, { transaction, caller }, async (session) => {
      const matches = (await ranking?.prepare(session))?.join(roots.alias, rules, false);
      const from = matches ? sql`${roots.from} ${matches}` : roots.from;
      const select = (most: Sql) => totalsSql(rules, plan, { ...roots, from }, most);
      const types = totals.map(({ type }) => type);
      const { statement, bytesOf } = allowance.ration([{ select, types, limit, mostRows: limit }]);
      const answers = await session.runAll([statement]);
      allowance.takeBytes(bytesOf(answers));
      return answers[0]!;
    });
    allowance.takeRows(loaded.length);

    const rowOf = (valueOf: (total: (typeof totals)[number], index: number) => unknown): Row =>
      Object.fromEntries(totals.map((total, index) => [total.name, valueOf(total, index)]));
    const rows = loaded.map((cells) =>
      rowOf((total, index) => ('take' in total ? totalValue(total, cells[index]) : cells[index])),
    );
    if (exceedsAsJson(rows, allowance.byteLimit)) throw tooManyBytes(allowance.byteLimit);
    const covered = { ...roots, entity, deleted: plan.standing.deleted };
    await requireShownTotals({ read, rules, transaction }, covered, totals, loaded);
    const json = () => {
      const presenters = totals.map((total) => totalPresenter(caller, entity, total)!);
      return rows.map((row) => rowOf(({ name }, index) => presenters[index]!(row[name])));
    };
    return { rows, json };
  } catch (error) {
    throw readFailure(error);
  }
}

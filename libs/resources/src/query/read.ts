import type { Transaction } from 'sequelize';
import type { Row } from '../catalog/entity.js';
import { describeOnce } from '../database/real-tables.js';
import { declarationError } from '../errors/resource-error.js';
import { type Session, withReadSession } from '../sql/session.js';
import { assemble } from './assemble/assemble.js';
import { exceedsAsJson } from './assemble/json-bytes.js';
import { Allowance, byteLimit, tooManyBytes } from './load/allowance.js';
import { loadPage, planPage } from './load/keyset-page.js';
import type { Level } from './load/level.js';
import { loadIncludes } from './load/load-includes.js';
import { loadRange } from './load/offset-page.js';
import { RootRows } from './load/root-rows.js';
import { rowReader } from './load/select-list.js';
import { planRead } from './plan/plan-read.js';
import { checkAmount } from './plan/query-parts.js';
import { prepare, readFailure, type ReadRequest, type Roots } from './prepare-read.js';
import type { PageInfo } from './query.js';

export type { ReadRequest };

export interface ReadResult {
  /** By attribute name, without what the caller may not read. */
  readonly rows: Row[];
  /** The primary key, version and address of the row at an index, whether or not they were selected or may be read. */
  identify(index: number): Row;
  readonly total?: number | undefined;
  readonly cursors?: string[] | undefined;
  readonly pageInfo?: PageInfo | undefined;
}

/** The one reader: services, reloads, routes and search all come through here. */
export async function read(request: ReadRequest): Promise<ReadResult> {
  const { entity, caller, query } = request;
  const { connection } = entity;
  const prepared = await prepare(request, (roots) => {
    const range = planRange(request, roots);
    return { ...range, page: request.byCursor ? planPage(range.plan, query, !caller.trusted) : undefined };
  });
  const {
    plan: { plan, offset, page },
    rules,
    ranking,
    transaction,
  } = prepared;
  if (request.lock && !transaction)
    throw declarationError(entity.name, '`lock` needs a transaction, as a lock lasts until that ends.');

  try {
    const allowance = new Allowance(connection.limits.rowsPerRead, byteLimit(connection, caller));

    const load = async (session: Session) => {
      await describeOnce(entity, session);
      const root = new RootRows(rules, plan, request, await ranking?.prepare(session));
      const roots = page
        ? await loadPage(session, root, page, allowance)
        : await loadRange(session, root, offset, allowance);
      const level = await loadIncludes(session, rules, root, roots.rows, allowance);
      const total = request.total ? (roots.total ?? (await root.count(session))) : undefined;
      return { root, level, roots: { ...roots, total } };
    };
    const snapshot = plan.includes.length > 0;
    const { root, level, roots } = await withReadSession(connection, { transaction, snapshot, caller }, load);

    const result = await resultOf(
      { ...request, caller: rules.caller, transaction },
      root,
      level,
      roots.cursors,
    );
    if (exceedsAsJson(result.rows, allowance.byteLimit)) throw tooManyBytes(allowance.byteLimit);
    return { ...result, total: roots.total, pageInfo: roots.pageInfo };
  } catch (error) {
    throw readFailure(error, Boolean(page?.after ?? page?.before));
  }
}

export function planRange(request: ReadRequest, { resolver, standing, ranking }: Roots) {
  const { query, within, tree, prune, byCursor, address } = request;
  const options = { via: within?.relation, ranking, tree, prune, byCursor, address, standing };
  const plan = planRead(resolver, query, options);
  return { plan, offset: checkAmount(query.offset ?? standing.scope?.offset, '/offset') ?? 0 };
}

/** Assembles loaded levels. Rows that an `afterFind` hook takes out lose their cursors too. */
export async function resultOf(
  {
    caller,
    transaction,
    plain = true,
    single = false,
  }: ReadRequest & { transaction: Transaction | undefined },
  { plan, layout, extras }: RootRows,
  level: Level,
  cursors?: readonly string[],
): Promise<ReadResult> {
  const results = plan.limit === 0 ? [] : await assemble(level, { caller, transaction, plain, single });
  const kept = <Item>(items: readonly Item[]) => items.filter((_, index) => results[index]);
  const [rows, cells] = [kept(results) as Row[], kept(level.rows)];
  extras.forEach((name, offset) => {
    rows.forEach((row, index) => (row[name] = cells[index]![layout.width + offset]));
  });
  const readIdentity = rowReader(plan.identity, layout.columns);
  return { rows, identify: (index) => readIdentity(cells[index]!), cursors: cursors && kept(cursors) };
}

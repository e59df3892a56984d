import type { Transaction } from 'sequelize';
import type { Row } from '../catalog/entity.js';
import { doubtTables, likelyTables } from '../database/real-tables.js';
import { declarationError } from '../errors/resource-error.js';
import { OutdatedStatement } from '../errors/stale-description.js';
import { type Session, withReadSession } from '../sql/session.js';
import { assemble } from './assemble/assemble.js';
import { exceedsAsJson } from './assemble/json-bytes.js';
import { Allowance, byteLimit, tooManyBytes } from './load/allowance.js';
import { cursorPaging, type PagePlan, planPage } from './load/keyset-page.js';
import type { Level } from './load/level.js';
import { Aside, loadLevels } from './load/load-levels.js';
import { offsetPaging } from './load/offset-page.js';
import { mayBeOfStaleType } from './load/parent-keys.js';
import { estimatedCount, exactCount } from './load/root-count.js';
import { RootRows } from './load/root-rows.js';
import { parentExistsSql } from './load/root-source.js';
import { rowReader } from './load/select-list.js';
import { planRead } from './plan/plan-read.js';
import { checkAmount } from './plan/query-parts.js';
import { loadedEntities, type ReadPlan, runsApplicationCode } from './plan/read-plan.js';
import { prepare, type Prepared, readFailure, type ReadRequest, type Roots } from './prepare-read.js';
import type { PageInfo } from './query.js';

export type { ReadRequest };

export interface ReadResult {
  /** By attribute name, without what the caller may not read. */
  readonly rows: Row[];
  /** The primary key, version and address of the row at an index, whether or not they were selected or may be read. */
  identify(index: number): Row;
  readonly total?: number | undefined;
  /** The total is the planner's estimate. */
  readonly estimated?: boolean | undefined;
  /** Under `checksParent`. */
  readonly hasParent?: boolean | undefined;
  readonly cursors?: string[] | undefined;
  readonly pageInfo?: PageInfo | undefined;
}

interface PagedPlan {
  readonly plan: ReadPlan;
  readonly offset: number;
  readonly page: PagePlan | undefined;
}

/** The one reader: services, reloads, routes and search all come through here. */
export async function read(request: ReadRequest): Promise<ReadResult> {
  const { entity, caller, query, plain, single } = request;
  const { connection } = entity;
  const prepared = await prepare(request, (roots) => {
    const { plan, offset } = planRange(request, roots);
    return { plan, offset, page: request.byCursor ? planPage(plan, query, !caller.trusted) : undefined };
  });
  const { rules, transaction } = prepared;
  const { page } = prepared.plan;
  if (request.lock && !transaction)
    throw declarationError(entity.name, '`lock` needs a transaction, as a lock lasts until that ends.');

  try {
    const place = { transaction, caller };
    const attempt = () => withReadSession(connection, place, (session) => load(session, request, prepared));
    const { root, level, cursors, facts, isCommitted } = await (transaction
      ? attempt()
      : despiteMigrations(attempt));
    if (request.confirm) await request.confirm();
    const result = await resultOf({ caller: rules.caller, transaction, plain, single }, root, level, cursors);
    const bytes = byteLimit(connection, caller);
    // The server has judged the size of a write's result if the COMMIT went with it.
    if (!isCommitted && exceedsAsJson(result.rows, bytes)) throw tooManyBytes(bytes);
    return Object.assign(result, facts);
  } catch (error) {
    throw readFailure(error, Boolean(page?.after ?? page?.before), Boolean(request.lock));
  }
}

/** A migration can outdate both the statements that the server has kept and the types of keys. Each failure mends its cause. */
async function despiteMigrations<Result>(attempt: () => Promise<Result>): Promise<Result> {
  for (let triesLeft = 2; ; triesLeft--) {
    try {
      return await attempt();
    } catch (error) {
      const isOutdated = error instanceof OutdatedStatement;
      if (triesLeft === 0 || !(isOutdated || mayBeOfStaleType(error)))
        throw isOutdated ? error.failure : error;
    }
  }
}

async function load(session: Session, request: ReadRequest, prepared: Prepared<PagedPlan>) {
  const { entity, caller, total, within, plain = true } = request;
  const { connection } = entity;
  const { rules, ranking } = prepared;
  const { plan, offset, page } = prepared.plan;
  const tables = await likelyTables(loadedEntities(plan), session);
  const root = new RootRows(rules, plan, request, ranking && (await ranking.prepare(session)));

  const pageEnd = page ? page.size : offset + (plan.limit ?? Infinity);
  const count =
    total === 'estimated' ? estimatedCount(root, pageEnd, tables) : total ? exactCount(root) : undefined;
  const paging = page ? cursorPaging(root, page, count?.select) : offsetPaging(root, offset, count?.select);
  const parent = within && request.checksParent ? new Aside(parentExistsSql(rules, within)) : undefined;
  const asides = [...paging.asides, ...(count?.asides ?? []), ...(parent ? [parent] : [])];

  const allowance = new Allowance(connection.limits.rowsPerRead, byteLimit(connection, caller));
  const isFinal = session.commitsWithLast && plain && !runsApplicationCode(plan);
  // A write starts over with its reload. Any other transaction would be lost to its owner.
  const canStartOver = !session.transaction || request.confirm !== undefined;
  const loading = { session, tables, rules, allowance, isLast: true, isFinal, canStartOver };
  const level = await loadLevels(loading, root, paging, asides).catch((error: unknown) => {
    if (mayBeOfStaleType(error)) doubtTables(connection, session);
    throw error;
  });
  const { count: counted, cursors, pageInfo } = paging.outcome();
  const { total: all, estimated } = count?.totalOf(counted) ?? {};
  const hasParent = parent && parent.value === true;
  return {
    root,
    level,
    cursors,
    isCommitted: session.isCommitted(),
    facts: { pageInfo, total: all, estimated, hasParent },
  };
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
  }: Pick<ReadRequest, 'caller' | 'plain' | 'single'> & { transaction: Transaction | undefined },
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

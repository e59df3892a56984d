import type { Transaction } from 'sequelize';
import type { Row } from '../catalog/entity.js';
import { byIdentity } from '../collections/by-identity.js';
import { extend } from '../collections/extend.js';
import { NONE } from '../collections/lists.js';
import { doubtTables, likelyTables } from '../database/real-tables.js';
import { declarationError } from '../errors/resource-error.js';
import { OutdatedStatement } from '../errors/stale-description.js';
import { type Session, withReadSession } from '../sql/session.js';
import { assemble } from './assemble/assemble.js';
import { exceedsAsJson } from './assemble/json-bytes.js';
import { compileRead, type PagedRange } from './compile-read.js';
import { ALWAYS } from './filter/condition.js';
import { keptRange } from './kept-plans.js';
import { Allowance, byteLimit, tooManyBytes } from './load/allowance.js';
import { planPage } from './load/keyset-page.js';
import type { Level } from './load/level.js';
import { asideValues, Loader } from './load/load-levels.js';
import { mayBeOfStaleType } from './load/parent-keys.js';
import type { RootRows } from './load/root-rows.js';
import { layoutOf, rowReader } from './load/select-list.js';
import { loadedEntities, type ReadPlan, runsApplicationCode } from './plan/read-plan.js';
import { prepare, type Prepared, readFailure, type ReadRequest, type WriteAhead } from './prepare-read.js';
import type { PageInfo } from './query.js';
import { requireShownInRows } from './shown-totals.js';

export { planRange } from './kept-plans.js';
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

/** The one reader: services, reloads, routes and search all come through here. */
export async function read(request: ReadRequest): Promise<ReadResult> {
  const { entity, caller, query, plain, single } = request;
  const { connection } = entity;
  const prepared = await prepare(request, (roots) => {
    const range = keptRange(request, roots);
    return extend(range, {
      page: request.byCursor ? planPage(range.plan, query, !caller.trusted) : undefined,
    });
  });
  const { rules, transaction } = prepared;
  const { plan, page } = prepared.plan;
  if (request.lock && !transaction)
    throw declarationError(entity.name, '`lock` needs a transaction, as a lock lasts until that ends.');

  if (request.write && plain !== false && isOneRowAsStored(prepared.plan))
    return returnedBy(request.write, request, plan);

  try {
    const place = { transaction, caller };
    const work = (session: Session) => load(session, request, prepared);
    const attempt = () => request.write?.before(work) ?? withReadSession(connection, place, work);
    const { root, level, cursors, facts, mayBeTooLarge } = await (transaction
      ? attempt()
      : despiteMigrations(attempt));
    if (request.confirm) await request.confirm();
    if (runsApplicationCode(plan)) await requireShownInRows({ read, rules, transaction }, level);
    const result = await resultOf({ caller: rules.caller, transaction, plain, single }, root, level, cursors);
    const bytes = byteLimit(connection, caller);
    if (mayBeTooLarge && exceedsAsJson(result.rows, bytes)) throw tooManyBytes(bytes);
    return Object.assign(result, facts);
  } catch (error) {
    throw readFailure(error, Boolean(page?.after ?? page?.before), Boolean(request.lock));
  }
}

function isOneRowAsStored({ plan, condition }: PagedRange): boolean {
  const { includes, counts, aggregates, via } = plan;
  return (
    includes.length + counts.length + aggregates.length === 0 &&
    !via &&
    condition === ALWAYS &&
    !runsApplicationCode(plan)
  );
}

const returnedRowOf = byIdentity((plan: ReadPlan) => {
  const layout = layoutOf(plan);
  return { plan, layout, extras: NONE, identityOf: rowReader(plan.identity, layout.columns) };
});

/** No trigger comes between such a write and its RETURNING, which then takes the place of the read's statement. */
async function returnedBy(
  write: WriteAhead,
  { entity, caller }: ReadRequest,
  plan: ReadPlan,
): Promise<ReadResult> {
  const root = returnedRowOf(plan);
  const rows = await write.returning(root.layout.columns, byteLimit(entity.connection, caller));
  return resultOf({ caller, transaction: undefined }, root, {
    plan,
    layout: root.layout,
    rows,
    includes: [],
  });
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

async function load(session: Session, request: ReadRequest, prepared: Prepared<PagedRange>) {
  const { entity, caller, plain = true } = request;
  const { connection } = entity;
  const { rules, ranking, plan: range } = prepared;
  const { plan, condition, offset, page } = range;
  const tables = await likelyTables(loadedEntities(plan), session);
  const matching = ranking && (await ranking.prepare(session));
  const allowance = new Allowance(connection.limits.rowsPerRead, byteLimit(connection, caller));
  const isAsLoaded = plain && !runsApplicationCode(plan);
  const isFinal = session.commitsWithLast && isAsLoaded;
  const around = { tables, session, rules, matching, byteLimit: allowance.byteLimit, isFinal };
  const { compiling, root, rootStep, paging, count, parent, load } = compileRead(request, range, around);

  const values = { rules, bounds: request, condition, offset, after: page?.after, before: page?.before };
  const loader = new Loader({ session, compiling, values, allowance }, rootStep);
  // A write starts over with its reload. Any other transaction would be lost to its owner.
  const canStartOver = !session.transaction || request.confirm !== undefined;
  try {
    const answers = await loader.send(
      load,
      canStartOver && !rules.hasHookedConditions ? session.planScope : undefined,
    );
    const valueOf = asideValues(load, answers);
    const { roots, count: counted, cursors, pageInfo } = paging.pageOf(answers[0]!, valueOf, values);
    const level = await loader.levelsFrom(roots, load, answers);
    const { total, estimated } = count?.totalOf(counted, valueOf) ?? {};
    const facts = { pageInfo, total, estimated, hasParent: parent && valueOf(parent) === true };
    // The server has judged the size of a write's result if the COMMIT went with it.
    const mayBeTooLarge =
      !session.isCommitted() && (!isAsLoaded || loader.sharesRows || allowance.mayExceedAsJson);
    return { root, level, cursors, facts, mayBeTooLarge };
  } catch (error) {
    if (mayBeOfStaleType(error)) doubtTables(connection, session);
    throw error;
  }
}

/** Assembles loaded levels. Rows that an `afterFind` hook takes out lose their cursors too. */
export async function resultOf(
  {
    caller,
    transaction,
    plain = true,
    single = false,
  }: Pick<ReadRequest, 'caller' | 'plain' | 'single'> & { transaction: Transaction | undefined },
  root: Pick<RootRows, 'plan' | 'layout' | 'extras' | 'identityOf'>,
  level: Level,
  cursors?: readonly string[],
): Promise<ReadResult> {
  const { plan, layout, extras } = root;
  const results = plan.limit === 0 ? [] : await assemble(level, { caller, transaction, plain, single });
  const kept = <Item>(items: readonly Item[]) => items.filter((_, index) => results[index]);
  const [rows, cells] = [kept(results) as Row[], kept(level.rows)];
  extras.forEach((name, offset) => {
    rows.forEach((row, index) => (row[name] = cells[index]![layout.width + offset]));
  });
  return { rows, identify: (index) => root.identityOf(cells[index]!), cursors: cursors && kept(cursors) };
}

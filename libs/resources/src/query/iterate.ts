import { likelyTables } from '../database/real-tables.js';
import { ResourceError } from '../errors/resource-error.js';
import { despiteConflicts } from '../sql/read-retries.js';
import type { Cells } from '../sql/send.js';
import type { Session } from '../sql/session.js';
import { exceedsAsJson } from './assemble/json-bytes.js';
import { type Hold, holdSession } from './hold-session.js';
import { Allowance, byteLimit, tooManyBytes } from './load/allowance.js';
import { mayNameTypes } from './load/compile-load.js';
import { Loader } from './load/load-levels.js';
import { mostRootsOf, RootRows } from './load/root-rows.js';
import { RowCursor } from './load/row-cursor.js';
import { rootStep } from './load/steps.js';
import { loadedEntities } from './plan/read-plan.js';
import { prepare, readFailure, type ReadRequest } from './prepare-read.js';
import { planRange, read, type ReadResult, resultOf } from './read.js';
import { requireShownInRows } from './shown-totals.js';

/** What a batch aims to stay under, once for its roots and once for their includes. */
const BATCH_BYTES = 4 * 2 ** 20;

/**
 * All the rows that `read` would give, in batches. The limits on rows and bytes hold for one root with its includes.
 * Nothing happens before the first `next()`, and the connection is held from then until the loop ends or is left.
 */
export async function* iterate(request: ReadRequest): AsyncGenerator<ReadResult, void, undefined> {
  yield* batchesOf(request, await prepareRange(request));
}

type PreparedRange = Awaited<ReturnType<typeof prepareRange>>;

export function prepareRange(request: ReadRequest) {
  return prepare(request, (roots) => planRange(request, roots));
}

/** The second half of `iterate`, for a reader who needs the plan, or may leave without ending the loop. */
export async function* batchesOf(
  request: ReadRequest,
  prepared: PreparedRange,
  stream?: AbortController,
): AsyncGenerator<ReadResult, void, undefined> {
  if (prepared.transaction) return yield* readBatches(request, prepared, stream);
  // Once rows are handed out, the read cannot start over.
  const { batches, first } = await despiteConflicts(async () => {
    const batches = readBatches(request, prepared, stream);
    return { batches, first: await batches.next() };
  });
  try {
    if (!first.done) yield first.value;
    yield* batches;
  } finally {
    await batches.return();
  }
}

async function* readBatches(
  request: ReadRequest,
  prepared: PreparedRange,
  stream: AbortController | undefined,
): AsyncGenerator<ReadResult, void, undefined> {
  const { entity, caller } = request;
  const { connection } = entity;
  const {
    plan: { plan, condition, offset },
    rules,
    ranking,
    transaction,
  } = prepared;
  let hold: Hold | undefined;
  try {
    const { use } = (hold = await holdSession(request, transaction, stream));
    const tables = await use((session) => likelyTables(loadedEntities(plan), session));
    const values = { rules, bounds: request, condition, offset };
    const { within, unscoped } = request;
    const form = { via: within?.relation, unscoped, mostRows: mostRootsOf(request), isFiltered: true };
    const root = new RootRows(
      rules,
      plan,
      form,
      (write) => write(values),
      ranking && (await use(ranking.prepare)),
    );
    const allowed = byteLimit(connection, caller);
    const cursor = new RowCursor(
      root.select({ limit: plan.limit, offset }),
      root.types,
      BATCH_BYTES,
      allowed,
    );

    /** Halves the rows until their includes fit. */
    async function* withIncludes(rows: Cells[]): AsyncGenerator<ReadResult, void, undefined> {
      const bytes = Math.min(allowed, rows.length > 1 ? BATCH_BYTES : Infinity);
      const allowance = new Allowance(connection.limits.rowsPerRead, bytes);
      const load = (session: Session) => {
        const compiling = { rules, tables, namesTypes: mayNameTypes(session) };
        return new Loader({ session, compiling, values, allowance }, rootStep(root)).levelsBeneath(rows);
      };
      const level = await use(load).catch((error: unknown) => {
        if (rows.length === 1 || !(error instanceof ResourceError) || error.code !== 'limit_exceeded')
          throw error;
      });
      if (level) {
        await requireShownInRows({ read, rules, transaction }, level);
        return yield* fitting(await resultOf({ ...request, caller: rules.caller, transaction }, root, level));
      }
      const half = Math.ceil(rows.length / 2);
      yield* withIncludes(rows.slice(0, half));
      yield* withIncludes(rows.slice(half));
    }

    /** Shared rows are loaded once, so a batch that fitted can still be too much to write out at once. */
    function* fitting(result: ReadResult): Generator<ReadResult, void, undefined> {
      const { rows } = result;
      const limit = rows.length > 1 ? Math.min(allowed, 4 * BATCH_BYTES) : allowed;
      if (!exceedsAsJson(rows, limit)) return rows.length > 0 ? yield result : undefined;
      if (rows.length === 1) throw tooManyBytes(limit);
      for (const [index, row] of rows.entries())
        yield* fitting({ rows: [row], identify: () => result.identify(index) });
    }

    await use((session) => cursor.open(session));
    try {
      while (!cursor.done) {
        const rows = await use((session) => cursor.fetch(session));
        if (rows.length > 0) yield* withIncludes(rows);
      }
    } finally {
      // The caller's transaction goes on. If it has failed or ended, the cursor has gone with it.
      if (transaction) await use((session) => cursor.close(session)).catch(() => undefined);
    }
  } catch (error) {
    throw readFailure(error);
  } finally {
    await hold?.release();
  }
}

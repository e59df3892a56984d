import { AsyncLocalStorage } from 'node:async_hooks';
import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { endOfSavepoint, outermostOf } from '../sequelize/transactions.js';
import type { SessionSettings } from './session-settings.js';
import type { Sql } from './sql.js';
import { PATIENCE_MS } from './exclusive-use.js';

/** What a call needs of an `EarlyCommit`. */
export interface LastPipeline {
  readonly isAllowed: boolean;
  readonly isUnderWay: boolean;
  readonly isDone: boolean;
  allow(condition: Sql): void;
  runLast(statements: readonly Sql[], succeedsIf: Sql): Promise<unknown[][][]>;
}

/** A read or a write in progress, as the hooks that it runs find it. */
export class OpenCall {
  isOpen = true;
  private readonly unfinished = new Set<Promise<unknown>>();
  private readonly savepoints = new Set<Transaction>();

  constructor(
    readonly connection: Connection,
    /** Undefined around the hooks of a read outside any transaction. */
    readonly transaction: Transaction | undefined,
    readonly settings: SessionSettings,
    /** Only for a call whose transaction is its own. */
    readonly earlyCommit?: LastPipeline,
  ) {}

  get isBusy(): boolean {
    return this.unfinished.size > 0;
  }

  /** Notes work that a hook began in this call's transaction, and may not await. */
  track<Result>(work: Promise<Result>): Promise<Result> {
    this.unfinished.add(work);
    return work.finally(() => this.unfinished.delete(work));
  }

  /** Notes a savepoint that a hook is to commit or roll back itself. */
  expectEnd(begun: Promise<Transaction>): void {
    const ended = begun.then(async (savepoint) => {
      this.savepoints.add(savepoint);
      await endOfSavepoint(savepoint);
      this.savepoints.delete(savepoint);
    });
    this.track(ended).catch(() => undefined);
  }

  /** Resolves when all that was noted has ended. A savepoint that is left open fails the call. */
  async settled(): Promise<void> {
    while (this.unfinished.size > 0) {
      let timer: NodeJS.Timeout | undefined;
      const stalled = new Promise<'stalled'>(
        (resolve) => (timer = setTimeout(resolve, PATIENCE_MS, 'stalled')),
      );
      const outcome = await Promise.race([Promise.allSettled(this.unfinished), stalled]);
      clearTimeout(timer);
      if (outcome !== 'stalled' || this.savepoints.size === 0) continue;
      for (const savepoint of [...this.savepoints].reverse())
        await savepoint.rollback().catch(() => undefined);
      const fix =
        'Commit it or roll it back there, or begin it with `{ transaction: null }` to keep it apart.';
      throw declarationError('A hook', `It began a transaction and left it open. ${fix}`);
    }
  }
}

/** A stretch of code, and all that it sets off. Only the application's code and calls under savepoints get one. */
interface Frame {
  readonly connection: Connection;
  readonly call: OpenCall | undefined;
  readonly outer: Frame | undefined;
  /** Whether a statement that names no transaction joins the call. */
  isJoining: boolean;
}

const frames = new AsyncLocalStorage<Frame>();

/** The calls whose transactions are their own. They need no async context, which slows every promise of the process. */
const owners = new WeakMap<Transaction, OpenCall>();

/** Runs a call in the transaction that was begun for it. */
export function runAsOwner<Result>(call: OpenCall, work: () => Promise<Result>): Promise<Result> {
  const transaction = call.transaction!;
  // The application may nest each new transaction in one of its own.
  if (outermostOf(transaction) !== transaction) return runAsCall(call, work);
  owners.set(transaction, call);
  return untilSettled(call, work);
}

/** Runs a call in a transaction that other calls may be using too, or in none. */
export function runAsCall<Result>(call: OpenCall, work: () => Promise<Result>): Promise<Result> {
  const frame = { connection: call.connection, call, outer: frames.getStore(), isJoining: false };
  return untilSettled(call, () => frames.run(frame, work));
}

/** Ends only when all that joined the call has, so that nothing is left to use its transaction later. */
async function untilSettled<Result>(call: OpenCall, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } finally {
    call.isOpen = false;
    if (call.isBusy) await call.settled();
  }
}

export function joinsHookQueries({ settings }: Connection): boolean {
  return settings.joinHookQueries !== false;
}

/**
 * Runs the application's code, whose queries join the call until it returns. What it leaves running, such as the worker
 * of a queue, may go on to serve other requests, and joins nothing.
 */
export async function runAsHook<Result>(
  place: OpenCall | Transaction | undefined,
  hook: () => Result,
): Promise<Awaited<Result>> {
  const call = place instanceof OpenCall ? place : place && callIn(place);
  if (!call || !joinsHookQueries(call.connection)) return await hook();
  const frame = { connection: call.connection, call, outer: frames.getStore(), isJoining: true };
  try {
    return await frames.run(frame, hook);
  } finally {
    // A model's method that was called and not awaited takes some microtasks to reach its statement.
    process.nextTick(endJoining, frame);
  }
}

function endJoining(frame: Frame): void {
  frame.isJoining = false;
}

/** Runs `work` so that nothing in it joins a call unasked. */
export function apart<Result>(connection: Connection, work: () => Result): Result {
  const outer = frames.getStore();
  return outer ? frames.run({ connection, call: undefined, outer, isJoining: false }, work) : work();
}

/** The call that a statement without a transaction joins. It is too late for one whose COMMIT has left. */
export function callToJoin({ sequelize }: Connection): OpenCall | undefined {
  const frame = findFrame(({ connection }) => connection.sequelize === sequelize);
  const call = frame?.isJoining ? frame.call : undefined;
  return call?.earlyCommit?.isUnderWay ? undefined : call;
}

/** The innermost call around the running code that is in this transaction, or else the one that began it. */
export function callIn(transaction: Transaction): OpenCall | undefined {
  const outermost = outermostOf(transaction);
  const call =
    findFrame(({ call }) => call?.transaction !== undefined && outermostOf(call.transaction) === outermost)
      ?.call ?? owners.get(outermost);
  return call?.isOpen ? call : undefined;
}

/** The call whose hook makes a call in `transaction`, or in none, and whose settings that one starts from. */
export function enclosingCall(
  connection: Connection,
  transaction: Transaction | undefined,
): OpenCall | undefined {
  if (transaction) return callIn(transaction);
  const call = callToJoin(connection);
  return call?.transaction ? undefined : call;
}

function findFrame(fits: (frame: Frame) => boolean): Frame | undefined {
  let frame = frames.getStore();
  while (frame && (frame.call?.isOpen === false || !fits(frame))) frame = frame.outer;
  return frame;
}

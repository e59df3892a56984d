import { AsyncLocalStorage } from 'node:async_hooks';
import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { endOfSavepoint, outermostOf } from '../sequelize/transactions.js';
import type { SessionSettings } from './session-settings.js';
import type { Sql } from './sql.js';
import { PATIENCE_MS } from './turns.js';

/** What a call needs of an `EarlyCommit`. */
export interface LastFlight {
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
    readonly earlyCommit?: LastFlight,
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

/** A frame without a call keeps the code inside it from joining the calls around it. */
interface Frame {
  readonly connection: Connection;
  readonly call: OpenCall | undefined;
  readonly outer: Frame | undefined;
}

const frames = new AsyncLocalStorage<Frame>();

/** Ends only when all that joined the call has, so that nothing is left to use its transaction later. */
export async function runAsCall<Result>(call: OpenCall, work: () => Promise<Result>): Promise<Result> {
  try {
    return await frames.run({ connection: call.connection, call, outer: frames.getStore() }, work);
  } finally {
    call.isOpen = false;
    if (call.isBusy) await call.settled();
  }
}

/** Runs `work` so that nothing in it joins a call unasked. */
export function apart<Result>(connection: Connection, work: () => Result): Result {
  const outer = frames.getStore();
  return outer ? frames.run({ connection, call: undefined, outer }, work) : work();
}

/** The call that a statement without a transaction joins. It is too late for one whose COMMIT has left. */
export function callToJoin({ sequelize }: Connection): OpenCall | undefined {
  const call = findFrame(({ connection }) => connection.sequelize === sequelize)?.call;
  return call?.earlyCommit?.isUnderWay ? undefined : call;
}

/** The innermost call around the running code that is in this transaction. */
export function callIn(transaction: Transaction): OpenCall | undefined {
  const outermost = outermostOf(transaction);
  return findFrame(
    ({ call }) => call?.transaction !== undefined && outermostOf(call.transaction) === outermost,
  )?.call;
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

import type { Transaction } from 'sequelize';
import { isAborted } from '../../errors/database-failure.js';
import { outermostOf } from '../../sequelize/transactions.js';
import { PassedKeys } from '../../sql/passed-keys.js';
import type { Cells, Held } from '../../sql/send.js';
import type { WriteSession } from '../../sql/session.js';
import { and, type Sql, sql } from '../../sql/sql.js';

/** A statement whose answer the write can go on without. */
export interface PendingStatement {
  readonly sql: Sql;
  /** Checks the answer and gives the rows what it holds. Later statements may have run by then. */
  readonly take: (rows: Promise<Cells[]>) => Promise<void>;
  /** Left by the statement if `take` will find nothing wrong, so that the server can tell. */
  readonly confirmation?: PassedKeys | undefined;
  /** It decides whether the write is allowed at all, so no hook may run before its answer. */
  readonly guardsHooks?: boolean;
}

/** Writes that overlap in one transaction, as a hook's does with its call's, each have a lane for their confirmations. */
const takenLanes = new WeakMap<Transaction, Set<number>>();

/** The statements of a write that are in the queue or on their way, and whose answers nobody has looked at yet. */
export class Pending {
  /** How often answers have been taken. A value that was awaited before has come since. */
  round = 0;
  private statements: { readonly held: Held; readonly statement: PendingStatement }[] = [];
  private lane = 0;
  private confirmations = 0;
  private isProvable = true;

  constructor(private readonly session: WriteSession) {}

  get guardsHooks(): boolean {
    return this.statements.some(({ statement }) => statement.guardsHooks);
  }

  async add(statement: PendingStatement): Promise<void> {
    this.statements.push({ held: await this.session.hold(statement.sql), statement });
  }

  newConfirmation(): PassedKeys {
    return new PassedKeys(`write_${this.lane}_${this.confirmations++}`);
  }

  /** Says that something is left to check which no confirmation covers. */
  needsOwnCheck(): void {
    this.isProvable = false;
  }

  /** A condition that holds on the server if all answers will pass, or undefined if only the answers can show that. */
  proof(): Sql | undefined {
    const confirmations = this.statements.map(({ statement }) => statement.confirmation);
    if (!this.isProvable || !confirmations.every((confirmation) => confirmation !== undefined))
      return undefined;
    return and(confirmations.map((confirmation) => sql`${confirmation.keys('text')} IS NOT NULL`));
  }

  /** Sends what is still in the queue, and takes the answers in order. */
  async settle(): Promise<void> {
    const { statements, session } = this;
    if (statements.length === 0) return;
    this.statements = [];
    this.isProvable = true;
    this.round++;
    if (!session.earlyCommit?.isDone) await session.runAll([]);

    let aborted: unknown;
    for (const { held, statement } of statements) {
      const answer = session.earlyCommit?.isDone ? held.reply : held.answer;
      try {
        await statement.take(answer.then(({ rows }) => rows));
      } catch (error) {
        // A second look at one statement's rows fails if a later statement has, and that one knows why.
        if (!isAborted(error)) throw error;
        aborted ??= error;
      }
    }
    if (aborted) throw aborted as Error;
  }

  /** Runs `work` and settles. The failure of a statement comes before that of any code which ran while it waited. */
  async settlingAfter<Result>(work: () => Promise<Result>): Promise<Result> {
    const transaction = outermostOf(this.session.transaction!);
    const lanes = takenLanes.get(transaction) ?? new Set();
    while (lanes.has(this.lane)) this.lane++;
    takenLanes.set(transaction, lanes.add(this.lane));
    try {
      return await this.runAndSettle(work);
    } finally {
      lanes.delete(this.lane);
    }
  }

  private async runAndSettle<Result>(work: () => Promise<Result>): Promise<Result> {
    let result: Result;
    try {
      result = await work();
    } catch (error) {
      await this.settle().catch((earlier: unknown) => {
        if (!isAborted(earlier)) throw earlier;
      });
      throw error;
    }
    await this.settle();
    return result;
  }
}

import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Transaction } from 'sequelize';
import { logAfterCommit } from '../errors/log-failure.js';
import { observesStatements } from '../sequelize/statements.js';
import { outermostOf, refuseStatements, sequelizeOf } from '../sequelize/transactions.js';
import { hasApplicationParsers } from './application-parsers.js';
import { type StatementQueue, queueOf } from './statement-queue.js';
import type { LastPipeline } from './open-call.js';
import { givesUpWaiting } from './pipeline.js';
import { type Cells, rowsOf, type Sender, usableClient } from './send.js';
import { and, failUnless, raw, preparable, type Sql, sql, TRUE } from './sql.js';
import { CELLS_ARE_READABLE } from './value-settings.js';
import { isTaken } from './exclusive-use.js';

const SAVEPOINT = raw('SAVEPOINT resources_commit');
const COMMIT = raw('COMMIT;');

/**
 * Lets the COMMIT of a call's own transaction go in the pipeline of its last statements. The server is then the one to
 * check the write: unless a condition holds, it stops short of the COMMIT, and the call goes on as any other does.
 */
export class EarlyCommit implements LastPipeline {
  isUnderWay = false;
  isDone = false;
  private condition: Sql | undefined;
  private reopen: (() => void) | undefined;
  private readonly queue: StatementQueue;
  private readonly foreignCount: number;

  constructor(
    private readonly sender: Sender,
    private readonly transaction: Transaction,
    private readonly isOursToCommit: boolean,
  ) {
    this.queue = queueOf(usableClient(transaction));
    this.foreignCount = this.queue.foreignCount;
  }

  /** Says that nothing is left that could refuse the write, if `condition` holds after the next statements that are `last`. */
  allow(condition: Sql): void {
    this.condition = condition;
  }

  get isAllowed(): boolean {
    return this.condition !== undefined;
  }

  async runLast(statements: readonly Sql[], succeedsIf: Sql): Promise<Cells[][]> {
    const { sender } = this;
    const condition = and([this.condition, succeedsIf]);
    this.condition = undefined;
    // A query that a hook began and did not await gets into the queue first.
    await nextTurn();
    if (!this.isPossible() || hasApplicationParsers(sender.client())) return sender.runAll(statements);

    // The savepoint lets the call look into what went wrong.
    const refusal = failUnless(and([condition, CELLS_ARE_READABLE]), 'The write was refused');
    const check = preparable(sql`SELECT ${refusal}`, { planScope: '' });
    // In an aborted transaction, COMMIT alone would give no error.
    const ending = condition === TRUE && statements.length > 0 ? [COMMIT] : [SAVEPOINT, check, COMMIT];
    return this.sendTogether(statements, ending, check);
  }

  /** Sends the COMMIT by itself where it can, which costs less than through `sequelize.query`. */
  async commitAlone(): Promise<void> {
    // A query hook could still abort the transaction, and COMMIT would not say so.
    if (observesStatements(sequelizeOf(this.transaction))) return;
    if (!this.queue.isInSoundTransaction || !this.isPossible()) return;
    await this.sendTogether([], [COMMIT]).finally(() => this.handBack());
  }

  private async sendTogether(
    statements: readonly Sql[],
    ending: readonly Sql[],
    check?: Sql,
  ): Promise<Cells[][]> {
    const { sender } = this;
    this.isUnderWay = true;
    const held = await sender.send(
      [...statements, ...ending],
      () => (this.reopen = refuseStatements(this.transaction)),
    );
    const replies = await Promise.allSettled(held.map(({ reply }) => reply));
    const failed = replies.findIndex(({ status }) => status === 'rejected');
    if (replies.at(-1)!.status === 'fulfilled') {
      this.isDone = true;
      // What an `afterQuery` hook throws now can only be logged.
      await rowsOf(held).catch(logAfterCommit);
      return rowsOf(held.slice(0, statements.length), 'reply');
    }

    this.handBack();
    if (ending[failed - statements.length] !== check) return rowsOf(held);
    await sender.run(raw('ROLLBACK TO SAVEPOINT resources_commit'));
    return rowsOf(held.slice(0, statements.length));
  }

  /** Lets Sequelize end the transaction. */
  handBack(): void {
    this.reopen?.();
    this.reopen = undefined;
    this.isUnderWay = false;
  }

  private isPossible(): boolean {
    const { transaction, queue } = this;
    const client = usableClient(transaction);
    return (
      this.isOursToCommit &&
      // Whoever else uses the transaction may not be done with it.
      queue.foreignCount === this.foreignCount &&
      !isTaken(client) &&
      outermostOf(transaction) === transaction &&
      !Object.hasOwn(transaction, 'commit') &&
      !givesUpWaiting(client)
    );
  }
}

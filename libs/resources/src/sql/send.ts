import type { Client } from 'pg';
import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { observesStatements, observeStatement } from '../sequelize/statements.js';
import { clientOf, committingClientOf } from '../sequelize/transactions.js';
import { currentTracing } from './call-trace.js';
import { type Answer, type Request, rowCount } from './pipeline.js';
import { queueOf } from './statement-queue.js';
import { apart } from './open-call.js';
import { reuseOf } from './prepared.js';
import { type Sql, Statement } from './sql.js';
import { inTurn, isTaken, ownTurn } from './exclusive-use.js';
import { readUnreadArrays } from './unread-arrays.js';

/** One result row, in the order of the select list. */
export type Cells = unknown[];

/** A statement that is in the queue. It is answered only once something sends the queue. */
export interface Held {
  readonly answer: Promise<Answer>;
  /** The server's answer as it came, whatever a query hook then throws. */
  readonly reply: Promise<Answer>;
  readonly sections: Request['sections'];
}

const PLAIN = { scope: undefined, sections: undefined };

/**
 * Sends statements on one client, under the connection's `logging` and query hooks. They go to the driver itself:
 * `sequelize.query` rewrites `$word` inside string literals, has no array rows, and waits for each answer.
 */
export class Sender {
  private readonly tracing = currentTracing();

  constructor(
    readonly connection: Connection,
    private readonly transaction: Transaction | undefined,
    /** Throws once the client may be serving someone else. */
    readonly client: () => Client,
  ) {}

  /** Puts a statement in the queue, to go with the next one whose answer is needed. */
  hold(statement: Sql): Held | Promise<Held> {
    const client = this.client();
    if (!isTaken(client) && !observesStatements(this.connection.sequelize))
      return this.add(client, this.request(statement));
    // Asked again: a statement left in the queue of a transaction that has ended would go with a stranger's.
    return inTurn(client, async () => (await this.enqueue(this.client(), [statement]))[0]!);
  }

  async run(statement: Sql): Promise<Cells[]> {
    return (await this.runAll([statement]))[0]!;
  }

  /** Sends statements in one round trip, behind those that are held. The first failure stops the rest. */
  async runAll(statements: readonly Sql[]): Promise<Cells[][]> {
    return rowsOf(await this.send(statements));
  }

  /** As `runAll`, for a caller who wants to know how each statement fared. */
  async send(statements: readonly Sql[], beforeSending?: () => void): Promise<Held[]> {
    const client = this.client();
    return await inTurn(client, async () => {
      const held = await this.enqueue(client, statements);
      beforeSending?.();
      await queueOf(client).flush();
      return held;
    });
  }

  private request(statement: Sql): Request {
    const values: unknown[] = [];
    const text = statement.render(values);
    const { scope, sections } = statement instanceof Statement ? statement : PLAIN;
    const reuse = scope === undefined ? undefined : reuseOf(this.connection, scope, text, values);
    return { text, values, reuse, sections };
  }

  private enqueue(client: Client, statements: readonly Sql[]): Held[] | Promise<Held[]> {
    const requests = statements.map((statement) => this.request(statement));
    if (!observesStatements(this.connection.sequelize))
      return requests.map((request) => this.add(client, request));
    // A query hook that joined the call would set a savepoint, and so be run again without end.
    return apart(this.connection, () => this.enqueueObserved(client, requests));
  }

  /** All `beforeQuery` hooks run first, so that nothing can come between statements that hand keys over. */
  private async enqueueObserved(client: Client, requests: readonly Request[]): Promise<Held[]> {
    const { connection, transaction } = this;
    const observed: { answer: Promise<Answer>; deliver: (answer: Promise<Answer>) => void }[] = [];
    try {
      for (const request of requests) {
        const statement = { ...request, client, transaction };
        await new Promise<void>((hooksRan, hookFailed) => {
          const answer: Promise<Answer> = observeStatement(
            connection.sequelize,
            statement,
            () =>
              new Promise<Answer>((deliver) => {
                observed.push({ answer, deliver });
                hooksRan();
              }),
          );
          answer.catch(hookFailed);
        });
      }
      this.client();
    } catch (error) {
      for (const { deliver } of observed) deliver(Promise.reject(error as Error));
      await Promise.allSettled(observed.map(({ answer }) => answer));
      throw error;
    }
    return observed.map(({ answer, deliver }, index) => {
      const held = this.add(client, requests[index]!);
      deliver(held.answer);
      return { ...held, answer };
    });
  }

  private add(client: Client, request: Request): Held {
    const reply = queueOf(client).add(request);
    this.tracing?.count(request.text, reply.then(rowCount));
    const answer = reply.then(
      (given) =>
        readUnreadArrays(this.connection, client, given, request.sections)?.then(() => given) ?? given,
    );
    // Its owner hears of a failure when it asks, which may be after others have.
    answer.catch(() => undefined);
    return { answer, reply, sections: request.sections };
  }
}

/** The rows of each statement or section, or the first failure. Either way, all of their query hooks have run. */
export async function rowsOf(
  held: readonly Held[],
  which: 'answer' | 'reply' = 'answer',
): Promise<Cells[][]> {
  const lists: Cells[][] = [];
  for (const one of held) {
    try {
      const { rows, sectionRows } = await one[which];
      if (one.sections) lists.push(...(sectionRows ?? one.sections.list.map(() => [])));
      else lists.push(rows);
    } catch (error) {
      await Promise.allSettled(held.map((other) => other[which]));
      throw error;
    }
  }
  return lists;
}

export function senderIn(connection: Connection, transaction: Transaction): Sender {
  return new Sender(connection, transaction, () => usableClient(transaction));
}

/** A COMMIT waits for the call whose turn it is, which can therefore go on. */
export function usableClient(transaction: Transaction): Client {
  const committing = committingClientOf(transaction);
  const client = committing && ownTurn(committing) ? committing : clientOf(transaction);
  if (!client) throw declarationError('transaction', 'It has already been committed or rolled back.');
  return client;
}

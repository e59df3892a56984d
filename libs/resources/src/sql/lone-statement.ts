// The statements of one round trip are one transaction even without BEGIN. So a write that the server can check by itself
// needs no more than that, and its result is read behind it in the same trip.
import type { Client } from 'pg';
import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { NONE } from '../collections/lists.js';
import { serverReport } from '../errors/database-failure.js';
import { OutdatedStatement } from '../errors/stale-description.js';
import { connectionOptions } from '../sequelize/connection.js';
import { hasOwnTransactions } from '../sequelize/interception.js';
import { hasQueryHooks } from '../sequelize/statements.js';
import { hasApplicationParsers } from './application-parsers.js';
import { canPipeline, givesUpWaiting } from './pipeline.js';
import { enclosingCall } from './open-call.js';
import { onPooledClient, type PooledRead } from './pooled-read.js';
import type { Cells } from './send.js';
import type { SessionSettings } from './session-settings.js';
import { chooseTransaction, type Session, sessionOver } from './session.js';
import { type Sql, TRUE } from './sql.js';

/** Nothing was stored, and only a write in a transaction can say why, or do better. */
const NOT_ALONE = new Error('This write needs a transaction.');

/** Whether a write would begin a transaction of its own, and nothing of the application's would notice if it did not. */
export function mayWriteAlone(connection: Connection, given: Transaction | null | undefined): boolean {
  const { sequelize } = connection;
  return (
    !chooseTransaction(connection, given) &&
    !enclosingCall(connection, undefined) &&
    connection.settings.onWrite === undefined &&
    // Views that refresh on a change watch the connection through such a hook too.
    !hasQueryHooks(sequelize) &&
    !hasOwnTransactions(sequelize) &&
    connectionOptions(sequelize).isolationLevel !== 'SERIALIZABLE'
  );
}

type Writing = (planScope: string | undefined) => Sql;

const SURE = { succeedsIf: TRUE };
const COMMITTING = { isAllowed: true, isDone: true };

/** A statement that writes one row and returns it, or writes none. */
export class LoneStatement {
  /** Defined once the row is stored. */
  returned: Cells | undefined;
  /** The server refused it, and has undone it. */
  refusal: unknown;
  /** Any other failure on its way, after which it must not be sent again. */
  failure: unknown;

  constructor(
    private readonly connection: Connection,
    private readonly settings: SessionSettings,
  ) {}

  /** Sends it by itself. */
  send(statement: Writing): Promise<Cells> {
    return this.before(statement, async (session) => {
      await session.runAll(NONE, SURE);
      return this.returned!;
    });
  }

  /** Gives `read` a session in which the write goes ahead of its only statement. That must fail on the server if the read will. */
  async before<Result>(statement: Writing, read: (session: Session) => Promise<Result>): Promise<Result> {
    try {
      return await onPooledClient(this.connection, this.settings, 'write', (pooled) => {
        const runAll: Session['runAll'] = (statements, options) =>
          options?.succeedsIf && suits(pooled.client)
            ? this.run(pooled, [statement(session.planScope), ...statements])
            : Promise.reject(NOT_ALONE);
        const session = sessionOver(undefined, this.settings, runAll, COMMITTING);
        return read(session);
      });
    } catch (error) {
      if (this.returned || error === NOT_ALONE) throw error;
      // Such as a pool that gives no client.
      this.failure = error;
      throw NOT_ALONE;
    }
  }

  private async run(pooled: PooledRead, statements: readonly Sql[]): Promise<Cells[][]> {
    let answers: Cells[][];
    try {
      answers = await pooled.runAll(statements);
    } catch (error) {
      if (isRefusal(error)) this.refusal = error;
      else this.failure = error;
      throw NOT_ALONE;
    }
    this.returned = answers.shift()![0];
    if (!this.returned) throw NOT_ALONE;
    return answers;
  }
}

function suits(client: Client): boolean {
  return canPipeline(client) && !givesUpWaiting(client) && !hasApplicationParsers(client);
}

/** Timeouts, shutdowns and a lack of resources would only come again. */
function isRefusal(error: unknown): boolean {
  const code = serverReport(error)?.code;
  return (
    error instanceof OutdatedStatement || (code !== undefined && !/^(08|25P0[34]|5[3578]|XX)/.test(code))
  );
}

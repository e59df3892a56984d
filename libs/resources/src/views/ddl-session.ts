import { QueryTypes, type Sequelize, Transaction } from 'sequelize';
import { serverReport, translateReadFailure } from '../errors/database-failure.js';
import { ResourceError } from '../errors/resource-error.js';
import { ambientTransaction } from '../sequelize/transactions.js';
import { currentTracing } from '../sql/call-trace.js';

/** A statement, and the view that an error in it is about. */
export interface Step {
  readonly view: string;
  readonly sql: string;
  /** For the SELECT of a search index, which takes PostgreSQL longer to compile than to run. */
  readonly withoutJit?: boolean;
  /** What an error adds, where the server's own words would not lead to the cause. */
  readonly hint?: string;
}

const LOCK_SPACE = 'nestjs-sequelize-resources';

/**
 * Runs `work` atomically on the primary: under a savepoint of the given or CLS transaction, or in a new one.
 * It needs no catalog, so migrations and the table sync at boot can use it.
 */
export function withDdlSession<Result>(
  sequelize: Sequelize,
  given: Transaction | null | undefined,
  work: (session: DdlSession) => Promise<Result>,
): Promise<Result> {
  const outer = given === undefined ? ambientTransaction(sequelize) : given;
  if (outer) return new DdlSession(sequelize, outer).atomically(work).catch(explainOutage);
  // What is read after waiting for a lock must include what its holder committed.
  const isolationLevel = Transaction.ISOLATION_LEVELS.READ_COMMITTED;
  return sequelize
    .transaction({ isolationLevel }, (transaction) => work(new DdlSession(sequelize, transaction)))
    .catch(explainOutage);
}

/** A timeout or a lost connection has the same code wherever it strikes. */
function explainOutage(error: unknown): never {
  const translated = translateReadFailure(error);
  throw translated instanceof ResourceError && translated.status === 503 ? translated : error;
}

export class DdlSession {
  constructor(
    private readonly sequelize: Sequelize,
    readonly transaction: Transaction,
  ) {}

  select<Row extends object>(sql: string, bind?: unknown[]): Promise<Row[]> {
    const { transaction } = this;
    const rows = this.sequelize.query<Row>(sql, { type: QueryTypes.SELECT, plain: false, bind, transaction });
    currentTracing()?.count(
      sql,
      rows.then(({ length }) => length),
    );
    return rows;
  }

  async run(steps: readonly Step[]): Promise<void> {
    for (const step of steps) {
      const jit = step.withoutJit ? await this.swapJit('off') : undefined;
      await this.send(step.sql).catch((error: unknown) => {
        throw stepFailure(step, error);
      });
      if (jit) await this.swapJit(jit);
    }
  }

  /** Held until the transaction ends, so it leaves no state on a pooled session. */
  async lock(name: string, mode: 'alone' | 'shared' = 'alone'): Promise<void> {
    const take = mode === 'shared' ? 'pg_advisory_xact_lock_shared' : 'pg_advisory_xact_lock';
    await this.select(`SELECT ${take}(hashtext($1), hashtext($2))`, [LOCK_SPACE, name]);
  }

  /** Whoever creates or drops views holds this alone; a refresh shares it. */
  lockViews(mode?: 'shared'): Promise<void> {
    return this.lock('views', mode);
  }

  async atomically<Result>(work: (session: DdlSession) => Promise<Result>): Promise<Result> {
    await this.send('SAVEPOINT views');
    try {
      const result = await work(this);
      await this.send('RELEASE SAVEPOINT views');
      return result;
    } catch (error) {
      // If this fails too the connection is gone, and the first error says why.
      await this.send('ROLLBACK TO SAVEPOINT views; RELEASE SAVEPOINT views').catch(() => undefined);
      throw error;
    }
  }

  /** For the rest of the transaction, which may be the caller's. Returns what it was. */
  private async swapJit(value: string): Promise<string> {
    const [row] = await this.select<{ was: string }>(
      `SELECT current_setting('jit') AS was, set_config('jit', $1, true)`,
      [value],
    );
    return row!.was;
  }

  private send(sql: string): Promise<unknown> {
    currentTracing()?.count(sql);
    return this.sequelize.query(sql, { type: QueryTypes.RAW, transaction: this.transaction });
  }
}

function stepFailure({ view, hint }: Step, error: unknown): unknown {
  const translated = translateReadFailure(error);
  const report = serverReport(error) as (Error & { detail?: string }) | undefined;
  if (!report || (translated as ResourceError).status === 503) return translated;
  const failure = new ResourceError(
    'database_error',
    `The database refused a statement on the view ${view}.`,
    {
      cause: error,
    },
  );
  // The server's words can quote stored values, so they go to the log and not into a response.
  failure.message += ` ${[report.message, report.detail].filter(Boolean).join(': ')}`;
  if (hint) failure.message += `\n${hint}`;
  return failure;
}

import type { Client } from 'pg';
import type { Sequelize, Transaction } from 'sequelize';
import { replaceMethod } from '../collections/replace-method.js';
import { ofSequelize } from './internals.js';

/** Keeps the pool from handing a broken client out again. */
export function discardClient(client: Client): void {
  (client as Client & { _invalid?: boolean })._invalid = true;
}

/** Whether the connection has `logging` or a query hook. */
export function observesStatements(sequelize: Sequelize): boolean {
  return Boolean(ofSequelize(sequelize).options.logging) || hasQueryHooks(sequelize);
}

export function hasQueryHooks(sequelize: Sequelize): boolean {
  const { hooks } = ofSequelize(sequelize).options;
  return Boolean(hooks.beforeQuery?.length || hooks.afterQuery?.length);
}

/** Runs a statement of ours under the connection's `logging` and its `beforeQuery` and `afterQuery` hooks. */
export async function observeStatement<Result>(
  sequelize: Sequelize,
  statement: { client: Client; text: string; values: unknown[]; transaction: Transaction | undefined },
  send: () => Promise<Result>,
): Promise<Result> {
  const internals = ofSequelize(sequelize);
  const options = {
    logging: internals.options.logging,
    transaction: statement.transaction,
    bind: statement.values,
    raw: true,
    type: 'RAW',
  };
  const query = new internals.dialect.Query(statement.client, sequelize, options);
  query.sql = statement.text;
  try {
    await internals.runHooks('beforeQuery', options, query);
    const logCompletion = query._logQuery(statement.text, () => undefined, statement.values);
    const result = await send();
    logCompletion();
    return result;
  } finally {
    await internals.runHooks('afterQuery', options, query);
  }
}

type StatementListener = (text: string, command: unknown, transaction: Transaction | undefined) => void;

const statementListeners = new WeakMap<Sequelize, StatementListener[]>();

/** Tells the listeners of `afterStatement` of a COMMIT that did not go through `sequelize.query`. */
export function announceCommit(sequelize: Sequelize, transaction: Transaction): void {
  for (const listener of statementListeners.get(sequelize) ?? []) listener('COMMIT', 'COMMIT', transaction);
}

/**
 * Tells of each `sequelize.query` that succeeded; `afterQuery` and `afterCommit` also run after a failure.
 * `command` is the server's tag for a raw statement: the COMMIT of an aborted transaction answers `ROLLBACK`.
 */
export function afterStatement(sequelize: Sequelize, listener: StatementListener): void {
  statementListeners.set(sequelize, [...(statementListeners.get(sequelize) ?? []), listener]);
  sequelize.addHook('beforeQuery', (options, query) => {
    // A transaction passes its own `type` to COMMIT, and only a raw statement's result carries the tag.
    const { options: own } = query as unknown as {
      options: { completesTransaction?: boolean; type: string };
    };
    if (own.completesTransaction) own.type = 'RAW';
    const runner = query as unknown as { run: (text: string, values: unknown) => Promise<unknown> };
    const run = runner.run.bind(query);
    replaceMethod(runner, 'run', async (text, values) => {
      const result = await run(text, values);
      const report = (Array.isArray(result) ? result[1] : undefined) as { command?: unknown } | undefined;
      listener(text, report?.command, options.transaction ?? undefined);
      return result;
    });
  });
}

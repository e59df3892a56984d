import type { Client } from 'pg';
import type { QueryOptions, Sequelize, Transaction, TransactionOptions } from 'sequelize';

type Callback = (error: unknown, result?: unknown) => void;
type Query = (...args: unknown[]) => unknown;

/** Puts `around` before each statement that anyone sends on a client, until the function that it returns is called. */
export function interceptClient(
  client: Client,
  around: (send: () => Promise<unknown>) => Promise<unknown>,
): () => void {
  const target = client as unknown as { query: Query };
  const { query } = target;
  const wasOwn = Object.hasOwn(client, 'query');
  target.query = (...args) => {
    // Sequelize passes a callback. A cursor or a stream reports through itself.
    const callback = typeof args.at(-1) === 'function' ? (args.pop() as Callback) : undefined;
    const sent = around(async () => await query.apply(client, args));
    if (callback) return void sent.then((result) => callback(null, result), callback);
    return typeof (args[0] as { submit?: unknown }).submit === 'function' ? args[0] : sent;
  };
  return () => {
    if (wasOwn) target.query = query;
    else Reflect.deleteProperty(client, 'query');
  };
}

export type StatementOptions = QueryOptions & { searchPath?: string };
export type TransactionWork = (transaction: Transaction) => PromiseLike<unknown>;

export interface SequelizeInterceptors {
  query(
    options: StatementOptions,
    proceed: (options: StatementOptions) => Promise<unknown>,
  ): Promise<unknown>;
  transaction(
    options: TransactionOptions,
    work: TransactionWork | undefined,
    proceed: (options: TransactionOptions, work?: TransactionWork) => Promise<unknown>,
  ): Promise<unknown>;
}

/** Every method of a model ends in `sequelize.query` or `sequelize.transaction`, whose hooks run too late to pick a client. */
export function interceptSequelize(sequelize: Sequelize, interceptors: SequelizeInterceptors): void {
  const target = sequelize as unknown as Record<
    'query' | 'transaction',
    (...args: unknown[]) => Promise<unknown>
  >;
  const { query, transaction } = target;
  target.query = (text, options) =>
    interceptors.query(options ?? {}, (chosen) => query.call(sequelize, text, chosen));
  target.transaction = (...args) => {
    const [options, work] = typeof args[0] === 'function' ? [undefined, args[0]] : args;
    return interceptors.transaction(options ?? {}, work as TransactionWork | undefined, (...chosen) =>
      transaction.apply(sequelize, chosen),
    );
  };
}

import type { Client } from 'pg';
import type { QueryOptions, Sequelize, Transaction, TransactionOptions } from 'sequelize';
import { replaceMethod } from '../collections/replace-method.js';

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
  replaceMethod(target, 'query', (...args) => sendAround(args, around, query.bind(client)));
  return () => {
    if (wasOwn) target.query = query;
    else Reflect.deleteProperty(client, 'query');
  };
}

/**
 * From now on, a statement on this client first waits for the promise that `before` gives, if it gives one.
 * The function that is returned sends one without that.
 */
export function precedeQueries(
  client: Client,
  before: () => Promise<void> | undefined,
): (...args: unknown[]) => unknown {
  const target = client as unknown as { query: Query };
  // Tracing libraries replace the prototype's method, and may do so later.
  const holder = (
    Object.hasOwn(client, 'query') ? { query: target.query } : Object.getPrototypeOf(client)
  ) as typeof target;
  const direct: Query = (...args) => holder.query.apply(client, args);
  target.query = (...args) => {
    const ready = before();
    return ready ? sendAround(args, (send) => ready.then(send), direct) : direct(...args);
  };
  return direct;
}

function sendAround(
  args: unknown[],
  around: (send: () => Promise<unknown>) => Promise<unknown>,
  query: Query,
): unknown {
  // Sequelize passes a callback. A cursor or a stream reports through itself.
  const callback = typeof args.at(-1) === 'function' ? (args.pop() as Callback) : undefined;
  const sent = around(async () => await query(...args));
  if (callback) return void sent.then((result) => callback(null, result), callback);
  return typeof (args[0] as { submit?: unknown }).submit === 'function' ? args[0] : sent;
}

export type StatementOptions = QueryOptions & { searchPath?: string; completesTransaction?: boolean };
export type TransactionWork = (transaction: Transaction) => PromiseLike<unknown>;

export interface SequelizeInterceptors {
  query(
    options: StatementOptions,
    proceed: (options: StatementOptions) => Promise<unknown>,
    text: unknown,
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
  const wasReplaced = hasOwnTransactions(sequelize);
  target.query = (text, options) =>
    interceptors.query(options ?? {}, (chosen) => query.call(sequelize, text, chosen), text);
  target.transaction = (...args) => {
    const [options, work] = typeof args[0] === 'function' ? [undefined, args[0]] : args;
    return interceptors.transaction(options ?? {}, work as TransactionWork | undefined, (...chosen) =>
      transaction.apply(sequelize, chosen),
    );
  };
  if (!wasReplaced) ourTransactions.add(target.transaction);
}

const ourTransactions = new WeakSet<object>();

/** Whether the application has replaced `sequelize.transaction`, as a test does that nests each one in its own. */
export function hasOwnTransactions(sequelize: Sequelize): boolean {
  return (
    Object.hasOwn(sequelize, 'transaction') &&
    !ourTransactions.has((sequelize as { transaction: object }).transaction)
  );
}

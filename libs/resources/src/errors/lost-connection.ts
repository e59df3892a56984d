import { ConnectionError } from 'sequelize';

const noted = new WeakSet<object>();

/** Marks an error of the driver's that nothing else would tell from one of the application's. */
export function noteConnectionFailure(error: unknown): void {
  if (typeof error === 'object' && error !== null) noted.add(error);
}

// Sequelize and its pool throw plain errors for these.
const POOL_IS_CLOSED = /^ConnectionManager\.getConnection was called after|^pool is draining/;

/** No connection could be had, or the one that was being set up broke. */
export function isConnectFailure(error: unknown): boolean {
  if (error instanceof ConnectionError || noted.has(error as object)) return true;
  return POOL_IS_CLOSED.test(String((error as Error | undefined)?.message));
}

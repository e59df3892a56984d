import type { Connection } from '../catalog/entity.js';

const watched = new WeakMap<Connection, Set<Promise<unknown>>>();

/** The function that this returns resolves when the writes that were running as it was called have ended. */
export function watchOpenWrites(connection: Connection): () => Promise<unknown> {
  const open = watched.get(connection) ?? new Set();
  watched.set(connection, open);
  return () => Promise.allSettled(open);
}

export function noteOpenWrite<Result>(connection: Connection, write: Promise<Result>): Promise<Result> {
  const open = watched.get(connection);
  return open?.add(write) ? write.finally(() => open.delete(write)) : write;
}

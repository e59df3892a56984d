import type { Transaction } from 'sequelize';
import { type Session, withReadSession } from '../sql/session.js';
import type { ReadRequest } from './prepare-read.js';
import { streamsOf } from './streams.js';

/** Runs each piece of work on the same client, until it is released. */
export interface Hold {
  readonly use: <Result>(work: (session: Session) => Promise<Result>) => Promise<Result>;
  release(): Promise<void>;
}

/**
 * The caller's transaction is theirs between batches, so it is entered anew each time. Without one, a snapshot is kept
 * on a client of the pool. That goes back as soon as `stream` is aborted, even if its reader never asks for more.
 */
export async function holdSession(
  { entity: { connection }, caller }: ReadRequest,
  transaction: Transaction | undefined,
  stream: AbortController | undefined,
): Promise<Hold> {
  const enter: Hold['use'] = (work) =>
    withReadSession(connection, { transaction, snapshot: true, caller }, work);
  if (transaction) return { use: enter, release: () => Promise.resolve() };

  const streams = streamsOf(connection);
  const own = stream ? undefined : streams.begin();
  const { signal } = (stream ?? own)!;
  await streams.takePlace(signal).catch((error: unknown) => {
    own?.abort();
    throw error;
  });

  return new Promise((resolve, reject) => {
    const keep = (session: Session) =>
      new Promise<void>((end) => {
        signal.throwIfAborted();
        // The client may go back only between two pieces of work.
        let working: Promise<unknown> | undefined;
        const release = () => (void Promise.allSettled([working]).then(() => end()), ended);
        signal.addEventListener('abort', () => void release());
        resolve({ use: async (work) => (signal.throwIfAborted(), (working = work(session))), release });
      });
    const ended: Promise<void> = enter(keep)
      .catch(reject)
      .finally(() => {
        streams.leavePlace();
        own?.abort();
      });
  });
}

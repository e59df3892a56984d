import { extend } from '../../collections/extend.js';
import { isStaleCast, mayBeStale } from '../../database/stale-tables.js';
import { TRUE } from '../../sql/sql.js';
import type { NewKeys } from '../execute/new-keys.js';
import { type Change, keyOf } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import type { ReadBack, WrittenRows } from '../write-call.js';

/** Reads the result back in the pipeline of the write's last statements, with the COMMIT if the server can check them. */
export async function conclude<Result>(
  state: WriteState,
  keys: NewKeys,
  wanted: readonly Change[],
  readBack: ReadBack<Result> | undefined,
): Promise<Result> {
  const { pending, session } = state;
  const allowCommit = () => {
    const proof = state.mayCommitEarly ? pending.proof() : undefined;
    if (proof) session.earlyCommit!.allow(proof);
    return proof !== undefined;
  };
  let isRead = false;
  const finish = async () => {
    if (!isRead && !session.earlyCommit?.isDone && allowCommit())
      await session.runAll([], { last: true, succeedsIf: TRUE });
    isRead = true;
    await pending.settle();
  };

  const written: WrittenRows = {
    count: wanted.length,
    async bounds() {
      const bounds = await keys.bounds(wanted);
      isRead = true;
      allowCommit();
      // The answers may yet refuse the write.
      return extend(bounds, { confirm: () => pending.settle() });
    },
    keys: () => finish().then(() => wanted.map(keyOf)),
  };
  try {
    const result = await readBack?.(written);
    await finish();
    return result as Result;
  } catch (error) {
    throw keys.usedConfirmation && isStaleCast(error)
      ? mayBeStale(state.root.connection, session, error)
      : error;
  }
}

import type { Transaction } from 'sequelize';
import { StaleDescription } from '../errors/stale-description.js';
import {
  askIsolation,
  type Isolation,
  mayKeepOneSnapshot,
  noteIsolation,
  rewrittenTable,
} from './isolation.js';
import { queueOf } from './statement-queue.js';
import { type Cells, rowsOf, type Sender } from './send.js';
import type { Sql } from './sql.js';

interface SnapshotUse {
  readonly purpose: 'read' | 'write';
  /** The caller's, which may or may not keep one snapshot. */
  readonly transaction?: Transaction;
}

/** Runs statements where a snapshot may be kept, and throws if that is too old to show one of their tables. */
export async function runInSnapshot(
  sender: Sender,
  statements: readonly Sql[],
  { purpose, transaction }: SnapshotUse,
): Promise<Cells[][]> {
  const client = sender.client();
  let asked: Promise<Isolation | undefined> | undefined;
  const ask = (aboutRewrites: boolean) => {
    // It fails only behind another statement, whose owner reports that.
    asked = askIsolation(sender.connection.sequelize, client, aboutRewrites).catch(() => undefined);
  };
  const held = await sender.send(statements, () => {
    if (queueOf(client).isWaiting) ask(!transaction || mayKeepOneSnapshot(transaction));
  });
  const rows = await rowsOf(held);
  let isolation = await asked;
  if (isolation && transaction) noteIsolation(transaction, isolation.keepsSnapshot);
  // The caller has set the level by a statement of their own.
  if (isolation?.keepsSnapshot && isolation.rewritten === undefined) {
    await sender.send([], () => ask(true));
    isolation = await asked;
  }
  if (!isolation?.rewritten) return rows;
  const failure = rewrittenTable(purpose, isolation.rewritten);
  throw transaction && purpose === 'read' ? failure : new StaleDescription(failure);
}

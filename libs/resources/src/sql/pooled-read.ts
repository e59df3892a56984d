import type { Client } from 'pg';
import type { Connection } from '../catalog/entity.js';
import { discardClient } from '../sequelize/statements.js';
import { Opening } from './opening.js';
import { type Cells, Sender } from './send.js';
import type { SessionSettings } from './session-settings.js';
import { raw, type Sql } from './sql.js';

const BEGIN = raw('BEGIN');
const BEGIN_SNAPSHOT = raw('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
const COMMIT = raw('COMMIT');

type RunAll = (statements: readonly Sql[], options?: { readonly last?: boolean }) => Promise<Cells[][]>;

/** Reads on a client of the pool. Its transaction, if it needs one, begins with its first statements and ends with its last. */
export async function onPooledClient<Result>(
  connection: Connection,
  { snapshot, settings }: { readonly snapshot: boolean; readonly settings: SessionSettings },
  work: (runAll: RunAll) => Promise<Result>,
): Promise<Result> {
  const pool = connection.sequelize.connectionManager;
  const client = (await pool.getConnection({ type: 'SELECT' as 'read' })) as Client;
  const sender = new Sender(connection, undefined, () => client);
  // Only a transaction keeps settings from outlasting the read, and keeps it on one server connection behind a pooler.
  const begin = snapshot ? BEGIN_SNAPSHOT : settings.size > 0 ? BEGIN : undefined;
  let isOpen = false;

  const runAll: RunAll = async (statements, { last = false } = {}) => {
    if (!begin) return sender.runAll(statements);
    const opening = new Opening(sender);
    return opening.before(async () => {
      if (!isOpen) {
        await opening.hold(begin);
        isOpen = true;
        await opening.holdSettings(settings);
      }
      if (!last) return sender.runAll(statements);
      const rows = await sender.runAll([...statements, COMMIT]);
      isOpen = false;
      return rows.slice(0, -1);
    });
  };

  try {
    return await work(runAll);
  } finally {
    // Nothing depends on how a read's transaction ends, so the caller does not wait for it.
    if (isOpen)
      void sender
        .run(COMMIT)
        .catch(() => discardClient(client))
        .then(() => release(pool, client));
    else release(pool, client);
  }
}

function release(pool: Connection['sequelize']['connectionManager'], client: Client): void {
  try {
    pool.releaseConnection(client);
  } catch {
    // Sequelize has already taken a client that lost its socket out of the pool.
  }
}

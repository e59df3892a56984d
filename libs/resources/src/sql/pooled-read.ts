import type { Client } from 'pg';
import type { Connection } from '../catalog/entity.js';
import { discardClient } from '../sequelize/statements.js';
import { askIsolation, hasUsualDefault, READ_COMMITTED, sendUnlogged } from './isolation.js';
import { Opening } from './opening.js';
import { type Cells, rowsOf, Sender } from './send.js';
import type { SessionSettings } from './session-settings.js';
import { runInSnapshot } from './snapshot-reads.js';
import { raw, type Sql } from './sql.js';

const BEGIN = `BEGIN ISOLATION LEVEL ${READ_COMMITTED}`;
const BEGIN_SNAPSHOT = raw('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
const COMMIT = 'COMMIT';

/** Reads on a client of the pool. Each pipeline is a transaction by itself, until a snapshot is to be kept. */
export async function onPooledClient<Result>(
  connection: Connection,
  settings: SessionSettings,
  purpose: 'read' | 'write',
  work: (read: PooledRead) => Promise<Result>,
): Promise<Result> {
  const pool = connection.sequelize.connectionManager;
  const client = (await pool.getConnection({
    type: (purpose === 'read' ? 'SELECT' : 'write') as 'read',
  })) as Client;
  const read = new PooledRead(new Sender(connection, undefined, () => client), client, settings);
  try {
    return await work(read);
  } finally {
    // Nothing depends on how a read's transaction ends, so the caller does not wait for it.
    if (read.isOpen) void read.end().then(() => release(pool, client));
    else release(pool, client);
  }
}

export class PooledRead {
  isOpen = false;
  keepsSnapshot = false;

  constructor(
    private readonly sender: Sender,
    readonly client: Client,
    private readonly settings: SessionSettings,
  ) {}

  runAll(statements: readonly Sql[], { locksTables = true } = {}): Promise<Cells[][]> {
    const { sender, client } = this;
    if (this.keepsSnapshot) {
      return this.inTransaction(BEGIN_SNAPSHOT, () =>
        locksTables ? runInSnapshot(sender, statements, { purpose: 'read' }) : sender.runAll(statements),
      );
    }
    // Only a transaction keeps settings from outlasting the read, and keeps it on one server connection behind a pooler.
    if (this.settings.size > 0) return this.inTransaction(raw(BEGIN), () => this.committing(statements));
    return hasUsualDefault(client) ? sender.runAll(statements) : this.underUnknownDefault(statements);
  }

  async end(): Promise<void> {
    await this.sender.run(raw(COMMIT)).catch(() => discardClient(this.client));
  }

  private inTransaction(begin: Sql, send: () => Promise<Cells[][]>): Promise<Cells[][]> {
    const opening = new Opening(this.sender);
    return opening.before(async () => {
      if (!this.isOpen) {
        await opening.hold(begin);
        this.isOpen = true;
        await opening.holdSettings(this.settings);
      }
      return send();
    });
  }

  private async committing(statements: readonly Sql[]): Promise<Cells[][]> {
    const rows = await this.sender.runAll([...statements, raw(COMMIT)]);
    this.isOpen = false;
    return rows.slice(0, -1);
  }

  private async underUnknownDefault(statements: readonly Sql[]): Promise<Cells[][]> {
    const { sender, client } = this;
    void sendUnlogged(client, BEGIN);
    askIsolation(sender.connection.sequelize, client, false).catch(() => undefined);
    this.isOpen = true;
    let committed: Promise<unknown> | undefined;
    const rows = await rowsOf(
      await sender.send(statements, () => void (committed = sendUnlogged(client, COMMIT))),
    );
    await committed;
    this.isOpen = false;
    return rows;
  }
}

function release(pool: Connection['sequelize']['connectionManager'], client: Client): void {
  try {
    pool.releaseConnection(client);
  } catch {
    // Sequelize has already taken a client that lost its socket out of the pool.
  }
}

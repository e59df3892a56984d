import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { startPostgres } from '../../scripts/postgres/server.mjs';
import { runOnce } from '../support/database.js';
import { afterTest, eventually, openDatabase, sheet, startProcess, storedSheets } from './support.js';

/** A streaming standby, from a copy of the stopped primary. */
async function startPair() {
  const primary = await startPostgres();
  afterTest(() => primary.stop());
  const folder = mkdtempSync(join(tmpdir(), 'resources-standby-'));
  afterTest(() => rmSync(folder, { recursive: true }));

  primary.halt();
  execFileSync('cp', ['-a', `${dirname(primary.data)}/.`, folder]);
  execFileSync('cp', ['-p', join(folder, 'data/PG_VERSION'), join(folder, 'data/standby.signal')]);
  primary.start();
  const standby = await startPostgres({ folder, settings: { primary_conninfo: primary.url } });
  afterTest(() => standby.stop());
  return { primary, standby };
}

function addressOf(url, database) {
  const { hostname: host, port, username, password } = new URL(url);
  return { host, port, username, password, database };
}

it('reads from the standby, and sends writes, their reloads and DDL to the primary', async () => {
  const { primary, standby } = await startPair();
  const database = await openDatabase(primary.url);
  const name = new URL(database.url).pathname.slice(1);
  await eventually(async () =>
    expect(await runOnce(standby.url, 'SELECT 1 FROM pg_database WHERE datname = $1', [name])).toHaveLength(
      1,
    ),
  );

  // With replay paused the standby has no tables yet, so booting shows that nothing of it is sent there.
  await runOnce(standby.url, 'SELECT pg_wal_replay_pause()');
  const app = await startProcess({
    replication: { write: addressOf(primary.url, name), read: [addressOf(standby.url, name)] },
  });
  await runOnce(standby.url, 'SELECT pg_wal_replay_resume()');
  await app.send('POST', '/sheets', sheet(1));
  await eventually(async () => expect((await app.get('/sheets/1')).body.mark).toBe(1));

  await runOnce(standby.url, 'SELECT pg_wal_replay_pause()');
  const updated = await app.send('PUT', '/sheets/1', sheet(2));
  const added = await app.send('POST', '/sheets/1/lines', { mark: 2 });
  const created = await app.send('POST', '/sheets', sheet(3, 1));
  expect([updated.body.lines[0].mark, added.body.mark, created.body.lines[0].mark]).toEqual([2, 2, 3]);
  expect((await app.send('POST', '/probe/refresh')).status).toBe(201);
  expect(await storedSheets(database)).toEqual([
    [2, [2, 2, 2, 2]],
    [3, [3]],
  ]);
  expect((await app.get('/sheets?include=lines')).body).toMatchObject([sheet(1)]);

  await runOnce(standby.url, 'SELECT pg_wal_replay_resume()');
  await eventually(async () => expect((await app.get('/totals/1')).body.sheets).toBe(2));
}, 120_000);

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startPglite } from '../../scripts/postgres/pglite.mjs';
import { startPostgres } from '../../scripts/postgres/server.mjs';

export default async function startServer() {
  if (process.env.ON_PGLITE) globalThis.scratchServer = await startOnPglite();
  else if (process.env.DATABASE_URL) return;
  else globalThis.scratchServer = await startOnPostgres();
  process.env.DATABASE_URL = globalThis.scratchServer.url;
}

function startOnPostgres() {
  return startPostgres({ settings: { fsync: 'off', max_connections: 200 } }).catch((error) => {
    if (error.code !== 'ENOPOSTGRES') throw error;
    // Jest would bury the advice under a stack.
    console.error(error.message);
    process.exit(1);
  });
}

/** A PGlite serves one database, so each scratch database is a PGlite of its own, on a copy of a template. */
async function startOnPglite() {
  const home = mkdtempSync(join(tmpdir(), 'resources-pglite-'));
  process.env.PGLITE_TEMPLATE = join(home, 'template');
  await (await startPglite(process.env.PGLITE_TEMPLATE)).stop();
  const server = await startPglite(join(home, 'postgres'), { template: process.env.PGLITE_TEMPLATE });
  return { url: server.url, stop: () => server.stop().then(() => rmSync(home, { recursive: true })) };
}

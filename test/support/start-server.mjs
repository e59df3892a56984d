import { startPostgres } from '../../scripts/postgres/server.mjs';

export default async function startServer() {
  if (process.env.DATABASE_URL) return;
  globalThis.scratchServer = await startPostgres({ settings: { fsync: 'off', max_connections: 200 } });
  process.env.DATABASE_URL = globalThis.scratchServer.url;
}

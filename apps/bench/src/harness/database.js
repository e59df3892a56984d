import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import pg from 'pg';
import { startPostgres } from '../../../../scripts/postgres/server.mjs';

/** A scratch database with the benchmark's tables, on the server at DATABASE_URL or else on a scratch one. */
export async function openDatabase() {
  const undo = [];
  const close = async () => {
    for (const step of undo.toReversed()) await step();
  };
  const connect = async (url) => {
    const client = new pg.Client(url);
    await client.connect();
    undo.push(() => client.end());
    return client;
  };

  try {
    const server = process.env.DATABASE_URL ? undefined : await startPostgres();
    undo.push(() => server?.stop());
    const url = new URL(server?.url ?? process.env.DATABASE_URL);
    const admin = await connect(url.href);

    const name = `resources_bench_${randomBytes(8).toString('hex')}`;
    await admin.query(`CREATE DATABASE ${name}`);
    undo.push(() => admin.query(`DROP DATABASE ${name} WITH (FORCE)`));
    // The wait for the disk is the same for every contender, and the noisiest part of a small write.
    await admin.query(`ALTER DATABASE ${name} SET synchronous_commit = off`);

    url.pathname = `/${name}`;
    const client = await connect(url.href);
    // Compiling the queries of the checks would take longer than running them. Contenders keep the default.
    await client.query('SET jit = off');
    await client.query(await readFile(new URL('../orders/schema.sql', import.meta.url), 'utf8'));
    return { url: url.href, query: (text, values) => client.query(text, values), close };
  } catch (error) {
    await close();
    throw error;
  }
}

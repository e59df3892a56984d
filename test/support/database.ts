import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import pg from 'pg';
import { startPglite } from '../../scripts/postgres/pglite.mjs';

/** Creates an empty database on the test server. Tests touch no other. */
export async function createScratchDatabase(serverUrl = process.env.DATABASE_URL) {
  const name = `resources_test_${randomBytes(8).toString('hex')}`;
  if (process.env.ON_PGLITE) return createScratchPglite(name);
  await runOnce(serverUrl, `CREATE DATABASE ${name}`);
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;
  return { url: url.href, drop: () => runOnce(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`) };
}

async function createScratchPglite(name) {
  const template = process.env.PGLITE_TEMPLATE;
  const folder = join(template, '..', name);
  const { url, stop } = await startPglite(folder, { template });
  return { url, drop: () => stop().then(() => rm(folder, { recursive: true })) };
}

/** Runs SQL on a connection of its own, and so sees only what was committed. */
export async function runOnce(url, text, values?) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text, values)).rows;
  } finally {
    await client.end();
  }
}

/** Some builds of PostgreSQL have no ICU, and so no collation that ignores case. conda-forge's version 14 is one. */
export async function serverHasIcu() {
  const collations = `SELECT FROM pg_collation WHERE collprovider = 'i' AND collname = 'und-x-icu'`;
  return (await runOnce(process.env.DATABASE_URL, collations)).length > 0;
}

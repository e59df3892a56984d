import { randomBytes } from 'node:crypto';
import pg from 'pg';

/** Creates an empty database on the test server. Tests touch no other. */
export async function createScratchDatabase(serverUrl = process.env.DATABASE_URL) {
  const name = `resources_test_${randomBytes(8).toString('hex')}`;
  await runOnce(serverUrl, `CREATE DATABASE ${name}`);
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;
  return { url: url.href, drop: () => runOnce(serverUrl, `DROP DATABASE ${name} WITH (FORCE)`) };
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

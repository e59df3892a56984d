import { readFile } from 'node:fs/promises';
import { iso } from '../orders/stored-orders.js';
import { STORED_ROWS } from './calls.js';

export async function createTables(database) {
  await database.query(await readFile(new URL('schema.sql', import.meta.url), 'utf8'));
  await vacuum(database);
}

const LINES = `jsonb_build_object('lines', ARRAY(SELECT to_jsonb(l) FROM lines l WHERE "invoiceId" = t.id ORDER BY sku))`;

/** Whole rows, with their secrets and lines. PostgreSQL builds them, so that the checks share no code with a contender. */
export async function storedRows(database, table, clauses, values) {
  const times = `jsonb_build_object('createdAt', ${iso('"createdAt"')}, 'updatedAt', ${iso('"updatedAt"')})`;
  const parts = ['to_jsonb(t)', times, ...(table === 'invoices' ? [LINES] : [])];
  const { rows } = await database.query(
    `SELECT ${parts.join(' || ')} AS stored FROM ${table} t WHERE ${clauses}`,
    values,
  );
  return rows.map(({ stored }) => stored);
}

/** Gives the number of rows that were inserted since the last time. */
export async function removeInserted(database, table) {
  return (await database.query(`DELETE FROM ${table} WHERE id > $1`, [STORED_ROWS])).rowCount;
}

export const vacuum = (database) => database.query('VACUUM (INDEX_CLEANUP ON) tickets, invoices, lines');

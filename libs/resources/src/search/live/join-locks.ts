// A trigger cannot see what other transactions have yet to commit. While one links a film to an actor and another
// renames that actor, each would miss the other's work. So both lock the value that they are joined by: whoever changes
// the rows below an edge locks it alone, and whoever starts to read them from above shares it. The locks are rows of
// the index's own table. Locks on the users' rows would also hold up writes to columns that are not searched.
import { quoteName } from '../../sql/sql.js';
import { quoteText } from '../../sql/quote-text.js';
import { columnAt, type Edge } from './source-tree.js';

/** The lock for an edge of each of the rows `from`, which stand at one of its ends under `alias`. */
export function lockIds(edge: Edge, end: 'parent' | 'child', from: string, alias: string): string {
  const column = columnAt(edge, end);
  // Edges that leave by one column share their locks. A custom join has one lock for all of its rows.
  const name = quoteText(`${edge.parent.table.name}.${columnAt(edge, 'parent') ?? ''} `);
  if (column === undefined) return `SELECT hashtextextended(${name}, 0) FROM ${from}`;
  const value = `${alias}.${quoteName(column)}`;
  // Values that are equal in citext or in two types of number must meet.
  return `SELECT hashtextextended(${name} || lower(${value}::text COLLATE "default"), 0) FROM ${from} WHERE ${value} IS NOT NULL`;
}

export function lockAlone(locks: string, ids: readonly string[]): string[] {
  if (ids.length === 0) return [];
  // Setting the key takes the one kind of lock that KEY SHARE waits for.
  return [`INSERT INTO ${locks} (id) ${inOrder(ids)} ON CONFLICT (id) DO UPDATE SET id = excluded.id`];
}

export function lockShared(locks: string, ids: readonly string[]): string[] {
  if (ids.length === 0) return [];
  return [
    `WITH wanted AS (${inOrder(ids)}), made AS (INSERT INTO ${locks} (id) TABLE wanted ON CONFLICT DO NOTHING RETURNING id)
      SELECT ARRAY(TABLE wanted EXCEPT TABLE made) INTO shared_locks`,
    `PERFORM FROM ${locks} WHERE id = ANY (shared_locks) ORDER BY id FOR KEY SHARE`,
    // Under REPEATABLE READ, waiting does not let a writer see this transaction's rows. A changed lock makes it fail.
    `UPDATE ${locks} SET turn = NOT turn
      WHERE id = ANY (ARRAY(SELECT id FROM ${locks} WHERE id = ANY (shared_locks) FOR NO KEY UPDATE SKIP LOCKED))`,
  ];
}

/** Two statements that lock in one order cannot deadlock. */
export function inOrder(ids: readonly string[]): string {
  return `SELECT DISTINCT id FROM (${ids.join(' UNION ALL ')}) AS ids (id) ORDER BY id`;
}

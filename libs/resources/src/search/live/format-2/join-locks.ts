import { quoteText } from '../../../sql/quote-text.js';
import { quoteName } from '../../../sql/sql.js';
import { columnAt, type Edge, type End } from '../source-tree.js';

export interface JoinLocks {
  /** A SELECT of the locks' ids. */
  readonly ids: string;
  readonly alone: boolean;
}

/** The locks on an edge for the rows `from`, which stand at one of its ends under `alias`. */
export function joinLocks(edge: Edge, end: End, from: string, alias: string): JoinLocks {
  const column = columnAt(edge, end);
  const alone = end === singleEnd(edge);
  // Edges that leave by one column have the same locks. A custom join has one lock for all of its rows.
  const name = quoteText(`${edge.parent.table.name}.${columnAt(edge, 'parent') ?? ''} `);
  if (column === undefined) return { ids: `SELECT hashtextextended(${name}, 0) FROM ${from}`, alone };
  const value = `${alias}.${quoteName(column)}`;
  // Values that are equal in citext, or in two types of number, must meet.
  const id = `hashtextextended(${name} || lower(${value}::text COLLATE "default"), 0)`;
  return { ids: `SELECT ${id} FROM ${from} WHERE ${value} IS NOT NULL`, alone };
}

/** The end that locks alone: a film before its many reviews, and otherwise an actor before all who link to it. */
export function singleEnd({ leavesByKey }: Edge): End {
  return leavesByKey ? 'parent' : 'child';
}

export function takeLocks(table: string, locks: readonly JoinLocks[]): string[] {
  const [alone, shared] = [locks.filter((lock) => lock.alone), locks.filter((lock) => !lock.alone)];
  return [
    // Setting the key takes the one kind of lock that KEY SHARE waits for.
    ...(alone.length > 0
      ? [`INSERT INTO ${table} (id) ${inOrder(alone)} ON CONFLICT (id) DO UPDATE SET id = excluded.id`]
      : []),
    ...(shared.length > 0 ? shareLocks(table, shared) : []),
  ];
}

function shareLocks(table: string, locks: readonly JoinLocks[]): string[] {
  return [
    // ON CONFLICT alone would wait for another sharer.
    `WITH wanted AS (${inOrder(locks)}), made AS (
        INSERT INTO ${table} (id) SELECT id FROM wanted WHERE NOT EXISTS (SELECT FROM ${table} WHERE id = wanted.id OFFSET 0)
        ON CONFLICT DO NOTHING RETURNING id)
      SELECT ARRAY(TABLE wanted EXCEPT TABLE made) INTO shared_locks`,
    `PERFORM FROM ${table} WHERE id = ANY (shared_locks) ORDER BY id FOR KEY SHARE`,
    // Under REPEATABLE READ, waiting does not let a writer see this transaction's rows. A changed lock makes it fail.
    `UPDATE ${table} SET turn = NOT turn
      WHERE id = ANY (ARRAY(SELECT id FROM ${table} WHERE id = ANY (shared_locks) FOR NO KEY UPDATE SKIP LOCKED))`,
  ];
}

export function inOrder(locks: readonly JoinLocks[]): string {
  const selects = new Set(locks.map(({ ids }) => ids));
  return `SELECT DISTINCT id FROM (${[...selects].join(' UNION ALL ')}) AS ids (id) ORDER BY id`;
}

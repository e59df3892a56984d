import type { Entity, Relation } from '../../catalog/entity.js';
import type { RealTable, RealTables } from '../../database/real-table.js';
import { and, raw, type Sql, sql } from '../../sql/sql.js';

/** `SHARE` is the weakest lock that keeps a row's values. Two holders that both go on to write the row would deadlock. */
export type LockStrength = 'SHARE' | 'NO KEY UPDATE';

/** Makes a policy lock the related rows that it is judged on, so that its answer holds until the commit. */
export interface Hold {
  readonly tables: RealTables;
  /** Writes lock parents before children. So rows that a belongs-to leads to are locked in a pass of their own. */
  readonly reach: 'parents' | 'all';
  /** Under a negation or a count, the rows that fail a test matter as much as those that pass. */
  readonly isNegated?: boolean;
  /** Gets the relations that the policy crosses. */
  readonly crossed: Set<Relation>;
}

/** The rows of `from` that are joined to one row, and what is asked of them. */
export interface Probe {
  readonly from: Sql;
  readonly aliases: readonly (readonly [alias: string, entity: Entity])[];
  readonly joined: Sql;
  readonly test: Sql;
}

export function mayLock(table: RealTable | undefined): boolean {
  return (
    table !== undefined && table.mayUpdate && table.hasLockableRows && table.kind !== 'materialized view'
  );
}

/** A subquery of `list` over the rows that pass. Having waited for a lock, PostgreSQL tests that row's new values. */
export function holdingSql(
  { tables, isNegated }: Pick<Hold, 'tables' | 'isNegated'>,
  { from, aliases, joined, test }: Probe,
  list: Sql,
  strength: LockStrength = 'SHARE',
): Sql {
  const plain = sql`SELECT ${list} FROM ${from} WHERE ${and([joined, test])}`;
  const locked = aliases.filter(([, entity]) => mayLock(tables.get(entity)));
  if (locked.length === 0) return sql`(${plain})`;

  const lock = raw(`FOR ${strength} OF ${locked.map(([alias]) => alias).join(', ')}`);
  // OFFSET keeps the planner from moving the test beneath the lock.
  const passing = isNegated
    ? sql`(SELECT ${test} AS passes FROM ${from} WHERE ${joined} OFFSET 0 ${lock}) AS held WHERE passes`
    : sql`(SELECT FROM ${from} WHERE ${and([joined, test])} ${lock}) AS held`;
  if (
    locked.every(
      ([, entity]) => !tables.get(entity)!.rowSecurity.applies && tables.get(entity)!.kind === 'table',
    )
  )
    return sql`(SELECT ${list} FROM ${passing})`;
  // Under row security a lock hides the rows that the role may only read, so there the answer does not rest on it.
  return sql`(${plain} AND (SELECT count(*) FROM ${passing}) >= 0)`;
}

// Under REPEATABLE READ a write cannot see the children that others have added since its snapshot, and PostgreSQL does not
// object, since their parent is unchanged. But whoever adds a child locks its parent, and a row keeps its last locker in
// `xmax`. So a write that must know all children is a conflict if another transaction has locked the parent meanwhile.
// Our other locks would wipe that out, so they first note it for the rest of the transaction.
import type { Transaction } from 'sequelize';
import type { Entity } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { errorAt, type ResourceError } from '../errors/resource-error.js';
import { outermostOf } from '../sequelize/transactions.js';
import { keepsOneSnapshot, mayKeepOneSnapshot, SEES_LATEST, suspectSnapshot } from '../sql/isolation.js';
import { failUnless, raw, type Sql, sql, tableName } from '../sql/sql.js';
import type { RealTable } from './real-table.js';

const REASON = 'Another transaction has locked a parent row since this one began';

/** The transactions in which an earlier write has locked parents, and whether one of them was a conflict. */
const earlierWrites = new WeakMap<Transaction, 'locked' | 'conflict'>();

/** Guards the locks of one call. */
export class ParentGuard {
  /** False for a read, and for a write that leaves lists as they are or only adds to them. */
  needsAllChildren = true;
  private readonly transaction: Transaction;
  /** A locker that was rolled back may then have been a savepoint of this transaction. */
  private readonly hasOwnLockers: boolean;

  constructor(
    transaction: Transaction,
    /** Our own transaction keeps a snapshot only under SERIALIZABLE, where the server looks after this. */
    private readonly isOwn: boolean,
  ) {
    this.transaction = outermostOf(transaction);
    this.hasOwnLockers = earlierWrites.get(this.transaction) === 'locked';
  }

  /** What to send before rows are locked, and a condition without which the lock would come too early. */
  before(
    entity: Entity,
    table: RealTable | undefined,
    alias: string,
    rows: Sql,
  ): { check?: Sql; onlyIf?: Sql } {
    const { transaction } = this;
    if (!this.isNeeded) return {};
    if (!showsLockers(table) || !hasChildren(entity)) return {};
    if (!mayKeepOneSnapshot(transaction)) return { onlyIf: SEES_LATEST };
    if (this.needsAllChildren && !earlierWrites.has(transaction)) earlierWrites.set(transaction, 'locked');
    return { check: checkSql(alias, rows, this.hasOwnLockers, verdictOn(entity, this.needsAllChildren)) };
  }

  /** Whether the call may run in a snapshot of the application's. */
  get isNeeded(): boolean {
    return !this.isOwn && keepsOneSnapshot(this.transaction) !== false;
  }

  /** What to send before rows get a child, whose foreign key locks them. */
  beforeReferring(entity: Entity, table: RealTable | undefined, alias: string, rows: Sql): Sql[] {
    if (!showsLockers(table) || !hasChildren(entity)) return [];
    const note = verdictOn(entity, false)(noneEndedSince(this.hasOwnLockers));
    return [inSnapshot(note, sql`${lockersOf(alias)} FROM ${rows}`)];
  }

  /** The conflict that a failed lock stands for, if it does. After any other failure, a second attempt is careful. */
  conflictIn(error: unknown): ResourceError | undefined {
    suspectSnapshot(this.transaction);
    if (!serverReport(error)?.message?.includes(REASON)) return undefined;
    earlierWrites.set(this.transaction, 'conflict');
    const message = 'Another write may have added rows that this transaction cannot see. Begin it again.';
    return errorAt('write_conflict', '', message);
  }
}

function showsLockers(table: RealTable | undefined): boolean {
  return table?.kind === 'table' && table.mayUpdate && table.maySelectAll;
}

function hasChildren({ relations }: Entity): boolean {
  return [...relations.values()].some(({ kind }) => kind === 'owned' || kind === 'manyToMany');
}

/** Fails the statement, or leaves a note that fails later ones on the same table. */
function verdictOn(entity: Entity, fails: boolean): (isUntouched: Sql) => Sql {
  const note = sql`'resources.missed_' || ${tableName(entity)}::regclass::oid`;
  return (isUntouched) =>
    fails
      ? failUnless(sql`${isUntouched} AND current_setting(${note}, true) IS DISTINCT FROM 'yes'`, REASON)
      : sql`CASE WHEN NOT (${isUntouched}) THEN set_config(${note}, 'yes', true) END`;
}

/** Taking a lock overwrites `xmax`, so a row that has to be waited for cannot show who came before. */
function checkSql(alias: string, rows: Sql, hasOwnLockers: boolean, verdict: (isUntouched: Sql) => Sql): Sql {
  const free = sql`${lockersOf(alias)} FROM ${rows} FOR NO KEY UPDATE SKIP LOCKED`;
  const all = sql`SELECT count(*) FROM (SELECT FROM ${rows} FOR NO KEY UPDATE) AS locked`;
  return inSnapshot(verdict(sql`count(*) = (${all}) AND ${noneEndedSince(hasOwnLockers)}`), free);
}

function lockersOf(alias: string): Sql {
  return raw(`SELECT ${alias}.xmax AS locker, ${alias}.xmin AS writer`);
}

function inSnapshot(verdict: Sql, lockers: Sql): Sql {
  return sql`SELECT ${verdict} FROM (${lockers}) AS parents WHERE NOT ${SEES_LATEST} HAVING NOT ${SEES_LATEST}`;
}

function noneEndedSince(hasOwnLockers: boolean): Sql {
  return sql`count(*) FILTER (WHERE ${endedSince(hasOwnLockers)}) = 0`;
}

/**
 * Whether a `locker` has ended since the snapshot. Its number is a transaction's or that of a group of them, and SQL cannot
 * tell which. A snapshot does not list savepoints, so one may belong to any older transaction that it does list.
 */
function endedSince(hasOwnLockers: boolean): Sql {
  return raw(`EXISTS (
    SELECT FROM pg_current_snapshot() AS seen,
      (SELECT mxid_age(locker) BETWEEN 1 AND mxid_age(datminmxid) AS may_be_group
        FROM pg_database WHERE datname = current_database()) AS kind,
      LATERAL (SELECT locker WHERE NOT may_be_group OR age(locker) >= 0
        UNION ALL SELECT xid FROM pg_get_multixact_members(CASE WHEN may_be_group THEN locker END)) AS lockers (id),
      LATERAL (SELECT greatest(pg_snapshot_xmax(seen)::text::int8 + age(pg_snapshot_xmax(seen)::xid) - age(id), 0)::text::xid8) AS whole (number)
    WHERE CASE
      WHEN id = '0' OR id = writer OR number < pg_snapshot_xmin(seen) THEN false
      WHEN pg_xact_status(number) IN ('in progress'${hasOwnLockers ? `, 'aborted'` : ''}) THEN false
      ELSE NOT pg_visible_in_snapshot(number, seen) OR EXISTS (
        SELECT FROM pg_snapshot_xip(seen) AS older WHERE older < number AND pg_xact_status(older) = 'committed') END)`);
}

import type { Entity, Field } from '../../catalog/entity.js';
import { dropsDigits } from '../../database/column-rounding.js';
import type { ParentGuard } from '../../database/missed-children.js';
import { isReinterpreted } from '../../database/real-field-type.js';
import { loadableFields, type RealTable } from '../../database/real-table.js';
import { isAsDescribed } from '../../database/signature.js';
import { changedDuringWrite, mayBeStale } from '../../database/stale-tables.js';
import { serverReport } from '../../errors/database-failure.js';
import { quoteText } from '../../sql/quote-text.js';
import type { Session } from '../../sql/session.js';
import { and, columns, raw, type Sql, sql, tableName } from '../../sql/sql.js';

interface Selection {
  readonly entity: Entity;
  readonly table: RealTable | undefined;
  readonly alias: string;
  readonly list: Sql;
  /** All that stands between FROM and LIMIT. */
  readonly source: Sql;
  readonly limit: number;
  /** Unless this holds, nothing is locked and the write starts over. */
  readonly onlyIf?: Sql | undefined;
  /** Takes the lock that also waits for, and then holds off, writes of rows that point at these. */
  readonly holdsOffChildren?: boolean | undefined;
}

interface Locker {
  readonly session: Session;
  readonly parentGuard: ParentGuard;
}

const NEGATIVE_LIMIT = '2201W';
const CANNOT_LOCK = /^(42501|42809|0A000)$/;

/**
 * The statements that select rows and lock as many of them as the role can; the last gives the rows. A lock asks for
 * the right to update, and under row security it hides the rows that may only be read or deleted, so there the rows
 * are read apart from locking them.
 */
export function selectLocked(selection: Selection): Sql[] {
  const { entity, table, list, source, limit } = selection;
  // LIMIT is worked out even when no row is found, and a negative one is an error.
  const limited = sql`${source} LIMIT CASE WHEN ${and([stillHolds(entity, table), selection.onlyIf])} THEN ${limitSql(limit)} ELSE -1 END`;
  if (!table || locksAllItShows(table)) return [sql`SELECT ${list} FROM ${limited} ${lockClause(selection)}`];
  const lock = lockSql(selection, table);
  return [...(lock ? [lock] : []), sql`SELECT ${list} FROM ${limited}`];
}

/** What to throw when one of those statements fails. */
export function lockFailure({ session, parentGuard }: Locker, entity: Entity, error: unknown): unknown {
  const conflict = parentGuard.conflictIn(error);
  if (conflict) return conflict;
  const code = serverReport(error)?.code ?? '';
  if (code !== NEGATIVE_LIMIT && !CANNOT_LOCK.test(code)) return error;
  return mayBeStale(entity.connection, session, code === NEGATIVE_LIMIT ? changedDuringWrite(entity) : error);
}

function lockClause({ holdsOffChildren }: Pick<Selection, 'holdsOffChildren'>): Sql {
  return raw(holdsOffChildren ? 'FOR UPDATE' : 'FOR NO KEY UPDATE');
}

function locksAllItShows({ kind, mayUpdate, rowSecurity }: RealTable): boolean {
  return kind === 'table' && mayUpdate && !rowSecurity.applies;
}

/** Of an ordinary table, little could change the rows without an error, and asking that is quick. */
export function stillHolds(entity: Entity, table: RealTable | undefined): Sql {
  if (table && !(locksAllItShows(table) && loadableFields(entity, table) === entity.columns))
    return isAsDescribed(entity, table);
  return and([
    raw(`NOT row_security_active(${quoteText(tableName(entity))}::regclass)`),
    table && (dependsOnCollation(entity) || entity.columns.some(dependsOnType))
      ? isAsDescribed(entity, table, 'columns')
      : undefined,
  ]);
}

function dependsOnType(field: Field): boolean {
  return isReinterpreted(field) || dropsDigits(field.type);
}

function dependsOnCollation({ key, foreignKeys, columns }: Entity): boolean {
  const keys = [...key, ...foreignKeys.map(({ field }) => field)];
  return columns.some(
    (field) =>
      field.type.kind === 'text' && (keys.includes(field) || (field.type.fold ?? field.type.caseless)),
  );
}

// Advisory locks take shared memory, so rows share them.
const ADVISORY_LOCKS = 256;

/** A statement that only locks, or undefined where the role cannot. */
export function lockSql(
  { entity, alias, source, limit, holdsOffChildren }: Omit<Selection, 'table' | 'list'>,
  table: RealTable,
): Sql | undefined {
  if (!table.mayUpdate) return undefined;
  if (table.hasLockableRows)
    return sql`SELECT count(*) FROM (SELECT FROM ${source} LIMIT ${limit} ${lockClause({ holdsOffChildren })}) AS locked`;
  if (entity.key.length === 0) return undefined;
  // The rows of such a view cannot be locked. This at least makes our own writes take turns, which versions rely on.
  return sql`
    SELECT count(pg_advisory_xact_lock(${tableName(entity)}::regclass::int, slot)) FROM (
      SELECT DISTINCT slot FROM (
        SELECT hashtext(ROW(${columns(alias, entity.key)})::text) & ${ADVISORY_LOCKS - 1}::int AS slot
        FROM ${source} LIMIT ${limit}) AS found
      ORDER BY slot) AS slots`;
}

/** Not bound, because a plan that is kept takes a bound limit for a tenth of the rows, and may then scan for them. */
export function limitSql(limit: number): Sql {
  return raw(String(Math.min(Math.ceil(limit), Number.MAX_SAFE_INTEGER)));
}

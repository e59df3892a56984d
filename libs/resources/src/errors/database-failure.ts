import { ConnectionAcquireTimeoutError, DatabaseError } from 'sequelize';
import type { ErrorCode } from './error-codes.js';
import { isConnectFailure } from './lost-connection.js';
import { ResourceError } from './resource-error.js';

/** The fields of a PostgreSQL error report that we read. */
export interface ServerReport {
  readonly code: string;
  readonly severity?: string;
  readonly message?: string;
  readonly schema?: string;
  readonly table?: string;
  readonly column?: string;
  readonly constraint?: string;
  readonly detail?: string;
  /** The domain that refused a value. */
  readonly dataType?: string;
  /** The server's function that reported it.  */
  readonly routine?: string;

  readonly sql?: string;
}

/** The failure of another statement, which kept this one from running. Whoever sent that one reports it. */
export class EarlierFailure extends DatabaseError {}

/** Finds the server's report in an error from pg, from Sequelize, or one of ours that wraps either. */
export function serverReport(error: unknown): ServerReport | undefined {
  if (typeof error !== 'object' || error === null) return undefined;
  if ('severity' in error && 'code' in error) return error as ServerReport;
  if (error instanceof ResourceError) return serverReport(error.cause);
  return 'parent' in error && 'original' in error ? serverReport(error.original) : undefined;
}

/** A deadlock or a serialization failure: the same work may succeed when tried again. */
export function isTransient(error: unknown): boolean {
  const state = serverReport(error)?.code;
  return state === '40P01' || state === '40001';
}

type Meaning = [code: ErrorCode, detail: string];

// By SQLSTATE, then by its two-character class. The server's own text is left out: it can quote hidden values.
const bySqlState: Record<string, Meaning> = {
  '23505': ['unique_violation', 'A unique value is already taken.'],
  '23503': ['foreign_key_violation', 'A related row is missing or still in use.'],
  '23001': ['delete_restricted', 'Other rows still refer to this one.'],
  '23P01': ['exclusion_violation', 'The values overlap those of another row.'],
  '23': ['validation_failed', 'A value breaks a constraint of the database.'],
  '22': ['validation_failed', 'A value does not fit its column.'],
  '40': ['write_conflict', 'The write kept colliding with others. Try it again.'],
  '44': ['validation_failed', 'A row would fall outside the view that it is written through.'],
  '42501': ['forbidden', 'The database denied the operation.'],
  '54': ['limit_exceeded', 'A value is too large or too complex for the database.'],
  '55P03': ['write_conflict', 'Another transaction holds the rows. Try again.'],
  '57014': ['statement_timeout', 'The statement ran too long, or was cancelled.'],
  '08': ['database_unavailable', 'The database cannot be reached.'],
  '25P02': [
    'database_error',
    'A hook or an earlier call caught a database error, which had aborted the transaction.',
  ],
  '25P03': ['database_unavailable', 'The database closed an idle transaction.'],
  '25P04': ['statement_timeout', 'The transaction ran too long and was cancelled.'],
  '53': ['database_unavailable', 'The database is out of resources.'],
  '57': ['database_unavailable', 'The database cannot be reached.'],
};

/** Turns a failure of the database into a `ResourceError`. Any other error, such as a hook's, is returned as it is. */
export function translateFailure(error: unknown): unknown {
  if (error instanceof ResourceError) {
    // A read that is part of a write fails as the write would.
    const isReadConflict = error.status === 503 && readConflictOf(error) !== undefined;
    return isReadConflict ? translateFailure(error.cause) : error;
  }
  // Sequelize takes whatever a client throws for an error of the database, also our refusal to send a statement.
  if (error instanceof DatabaseError && error.original instanceof ResourceError) return error.original;
  const unanswered = withoutAnswer(error);
  if (unanswered) return new ResourceError(...unanswered, { cause: error });
  const report = serverReport(error);
  if (!report) return error;
  if (isRaisedByTrigger(report))
    return new ResourceError('validation_failed', 'A rule of the database refused the write.', {
      cause: error,
    });
  const state = report.code;
  const [code, detail] = bySqlState[state] ??
    bySqlState[state.slice(0, 2)] ?? [
      'database_error',
      `The database refused the statement (SQLSTATE ${state}).`,
    ];
  return new ResourceError(code, detail, { cause: error });
}

/** As `translateFailure`, for what changes no row and so has no write to collide with others. */
export function translateReadFailure(error: unknown): unknown {
  const translated = translateFailure(error);
  const meaning = readConflictOf(translated);
  if (!meaning || !(translated instanceof ResourceError) || translated.code !== 'write_conflict')
    return translated;
  return new ResourceError(...meaning, { cause: translated.cause });
}

function readConflictOf(error: unknown): Meaning | undefined {
  if (isTransient(error))
    return [
      'database_unavailable',
      'The database cancelled the read for the sake of other work. Try it again.',
    ];
  if (serverReport(error)?.code !== '55P03') return undefined;
  return ['statement_timeout', 'The statement waited too long for a lock.'];
}

/** Whether the server ends the session after this report. The severity is in the server's language. */
export function endsSession({ code, severity }: ServerReport): boolean {
  return severity === 'FATAL' || /^(57P|25P0[34])/.test(code);
}

/** A `RAISE EXCEPTION`, an `ASSERT` or an `INTO STRICT` while writing, unless it chose a SQLSTATE that has a meaning of its own. */
export function isRaisedByTrigger({ code, routine, sql = '' }: ServerReport): boolean {
  const isRaised = code.startsWith('P0') || routine === 'exec_stmt_raise';
  const hasMeaning = code in bySqlState || code.slice(0, 2) in bySqlState || /^(XX|58)/.test(code);
  return isRaised && !hasMeaning && /^\s*(INSERT|UPDATE|DELETE|COMMIT|SET CONSTRAINTS)\b/i.test(sql);
}

const UNREACHABLE: Meaning = ['database_unavailable', 'The database cannot be reached.'];

/** Sequelize wraps what the driver throws; a wrapped error that the server did not send is about the connection. */
function withoutAnswer(error: unknown): Meaning | undefined {
  if (error instanceof ConnectionAcquireTimeoutError)
    return ['database_unavailable', 'No connection to the database came free in time.'];
  if (isConnectFailure(error)) return UNREACHABLE;
  if ((error as Error | undefined)?.name !== 'SequelizeDatabaseError' || serverReport(error))
    return undefined;
  // pg's `query_timeout` only stops waiting. A COMMIT may still go through, as when the connection is lost.
  const { message, sql } = error as DatabaseError;
  const isTimeout = message === 'Query read timeout' && !/^COMMIT/.test(sql);
  return isTimeout ? ['statement_timeout', 'The database did not answer in time.'] : UNREACHABLE;
}

/** The statement was not run, because an earlier failure has aborted its transaction. */
export function isAborted(error: unknown): boolean {
  return serverReport(error)?.code === '25P02';
}

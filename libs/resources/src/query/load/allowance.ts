import type { Caller } from '../../access/caller.js';
import type { Connection } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { defaultLimits } from '../../catalog/settings.js';
import { serverReport } from '../../errors/database-failure.js';
import { errorAt, type ResourceError } from '../../errors/resource-error.js';
import type { Cells } from '../../sql/send.js';
import { failUnless, inSections, join, raw, type Sql, sql } from '../../sql/sql.js';
import { combine } from './one-statement.js';
import {
  cellAt,
  cellNames,
  cellsWhile,
  leastBytes,
  loadedBytes,
  mostBytes,
  rowBytesSql,
} from './row-bytes.js';

/** A select, with the type of each of its cells. */
export interface RowsStatement {
  /** `limit` is for its LIMIT clause. */
  readonly select: (limit: Sql) => Sql;
  readonly types: readonly FieldType[];
  /** The limit that it asks for. */
  readonly limit: number;
  /** How many rows it can give, as far as keys and limits tell. */
  readonly mostRows: number;
  /** Set where only so many of its rows are shown, and the others just tell that there are more. */
  readonly shown?: number | undefined;
  /** One plan suits it whatever its values are. */
  readonly isSteady?: boolean;
}

/** Selects as one statement that keeps to an allowance. */
export interface Rationed {
  readonly statement: Sql;
  /** Takes the rows of each select. It takes our own cells off them, and gives their bytes. */
  readonly bytesOf: (answers: readonly Cells[][]) => number;
}

/** The bytes that a read may take. Trusted server code asks for what it can hold, so it has no such limit. */
export function byteLimit({ limits }: Connection, caller: Caller): number {
  return caller.trusted ? Infinity : (limits.responseBytes ?? defaultLimits.responseBytes);
}

/** As JSON, with its names and escapes, a row is taken to need at most this many times what it is metered at. */
const JSON_GROWTH = 16;

const [OVER_ROWS, OVER_BYTES] = ['The result has too many rows', 'The result has too many bytes'];

/** What one read may still load, in rows and in bytes. */
export class Allowance {
  private rowsTaken = 0;
  private bytesTaken = 0;

  constructor(
    private readonly rowLimit: number,
    readonly byteLimit: number,
  ) {}

  takeRows(count: number): void {
    this.rowsTaken += count;
    if (this.rowsTaken > this.rowLimit) throw tooManyRows(this.rowLimit);
  }

  takeBytes(count: number): void {
    this.bytesTaken += count;
    if (this.bytesTaken > this.byteLimit) throw tooManyBytes(this.byteLimit);
  }

  /** Whether the rows that were loaded could be over the limit as JSON, if each appears once and as it is. */
  get mayExceedAsJson(): boolean {
    return this.bytesTaken * JSON_GROWTH > this.byteLimit;
  }

  /**
   * Writes the statement so that the database never sends much more than is left: one row too many shows that it was cut
   * short. Under `failsOnServer` it fails there instead, which keeps a COMMIT behind it from running.
   */
  ration(wanted: readonly RowsStatement[], { failsOnServer = false } = {}): Rationed {
    const rowsLeft = Math.floor(this.rowLimit - this.rowsTaken);
    const bytesLeft = Math.floor(this.byteLimit - this.bytesTaken);
    const mostOf = ({ mostRows, shown }: RowsStatement) =>
      Math.min(mostRows, shown ? mostRows : rowsLeft + 1);
    const isMetered = sumOf(wanted, (one) => mostOf(one) * mostBytes(one.types, failsOnServer)) > bytesLeft;
    const fitting = (types: readonly FieldType[]) => Math.floor(bytesLeft / leastBytes(types)) + 1;

    const { select, types, sections } = combine(
      wanted.map(({ select: own, types, limit, shown }) => ({
        select: own(limitSql(Math.min(limit, shown ? Infinity : rowsLeft + 1, fitting(types)))),
        types,
        last: isMetered ? rowBytesSql(types, failsOnServer) : undefined,
      })),
    );
    const unshown = sumOf(wanted, (one) => (one.shown === undefined ? 0 : mostOf(one) - one.shown));
    const mayBeTooMany = sumOf(wanted, mostOf) - unshown > rowsLeft;
    const countsRows = failsOnServer && mayBeTooMany;
    const guarded =
      isMetered || countsRows
        ? watched(select, types, {
            bytes: isMetered && bytesLeft,
            rows: countsRows && rowsLeft,
            failsOnServer,
          })
        : select;
    const most = Math.min(
      mayBeTooMany ? rowsLeft + 1 + unshown : Infinity,
      isMetered ? Math.max(...wanted.map((one) => fitting(one.types))) : Infinity,
    );
    const statement = sections ? inSections(sql`${guarded} LIMIT ${limitSql(most)}`, sections) : guarded;

    const isWatched = isMetered || countsRows;
    const typesOfParts = wanted.map((one) => one.types);
    const bytesOf = (answers: readonly Cells[][]) => {
      const metered = isWatched ? takeMeterReading(answers, typesOfParts.length) : 0;
      if (isMetered || bytesLeft === Infinity) return metered;
      return sumOf(typesOfParts, (own, index) => loadedBytes(answers[index]!, own));
    };
    return { statement, bytesOf };
  }

  /** The error for a statement that has failed, which under `failsOnServer` may have been for a limit. */
  explain(error: unknown): unknown {
    const { code, message = '' } = serverReport(error) ?? {};
    if (code === '22P02' && message.includes(OVER_ROWS)) return tooManyRows(this.rowLimit);
    return code === '22P02' && message.includes(OVER_BYTES) ? tooManyBytes(this.byteLimit) : error;
  }
}

interface Watch {
  readonly bytes: number | false;
  readonly rows: number | false;
  readonly failsOnServer: boolean;
}

/**
 * Ends each row in a meter of the bytes so far, and makes its wide cells null once that is past `bytes`. Where bytes are
 * watched, each row of `select` ends in its own.
 */
function watched(select: Sql, types: readonly FieldType[], { bytes, rows, failsOnServer }: Watch): Sql {
  const cells = types.map((_, position) => cellAt(position));
  const fits = raw(`meter <= ${bytes}`);
  const meter = bytes === false ? raw('0') : sql`sum(${cellAt(types.length)}) OVER so_far`;
  const reading = [
    raw('meter'),
    ...(failsOnServer && bytes !== false ? [failUnless(fits, OVER_BYTES)] : []),
    ...(rows === false ? [] : [failUnless(raw(`place <= ${rows}`), OVER_ROWS)]),
  ];
  const names = cellNames(types.length + Number(bytes !== false));
  const place = raw(rows === false ? '' : ', row_number() OVER so_far AS place');
  const list = join([...(bytes === false ? cells : cellsWhile(fits, cells, types)), join(reading, ' + ')]);
  // A running sum lets the rows go as they come.
  return sql`SELECT ${list} FROM (SELECT *, ${meter} AS meter${place} FROM (${select}) AS sized (${names}) WINDOW so_far AS (ROWS UNBOUNDED PRECEDING)) AS metered`;
}

function takeMeterReading(answers: readonly Cells[][], count: number): number {
  let highest = 0;
  for (const rows of answers.slice(0, count)) {
    let reading: unknown = 0;
    for (const cells of rows) reading = cells.pop();
    highest = Math.max(highest, Number(reading));
  }
  return highest;
}

function sumOf<Item>(items: readonly Item[], amountOf: (item: Item, index: number) => number): number {
  return items.reduce((sum: number, item, index) => sum + amountOf(item, index), 0);
}

/** Not a parameter, for which the planner would count on a tenth of the rows. */
function limitSql(limit: number): Sql {
  return raw(limit > Number.MAX_SAFE_INTEGER ? 'ALL' : String(limit));
}

function tooManyRows(limit: number): ResourceError {
  const message = `One read can load at most ${limit} rows. Ask for fewer, or limit the includes.`;
  return errorAt('limit_exceeded', '', message);
}

export function tooManyBytes(limit: number): ResourceError {
  const message = `One response can hold at most ${limit} bytes. Ask for fewer rows, fields or includes.`;
  return errorAt('limit_exceeded', '', message);
}

import type { Caller } from '../../access/caller.js';
import type { Connection } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { defaultLimits } from '../../catalog/settings.js';
import { errorAt, type ResourceError } from '../../errors/resource-error.js';
import type { Cells, Session } from '../../sql/session.js';
import { type Sql, sql } from '../../sql/sql.js';
import { loadedBytes, meteredSql, mostBytes, takeMeterReading } from './row-bytes.js';

/** Where fewer rows than this surely fit, too many reads would have to be sent twice. */
const WORTH_TRYING = 5000;

/** A select, with the type of each of its cells and the most rows that it can give. */
export interface RowsStatement {
  readonly select: Sql;
  readonly types: readonly FieldType[];
  readonly mostRows: number;
}

/** The bytes that a read may take. Trusted server code asks for what it can hold, so it has no such limit. */
export function byteLimit({ limits }: Connection, caller: Caller): number {
  return caller.trusted ? Infinity : (limits.responseBytes ?? defaultLimits.responseBytes);
}

/** What one read may still load, in rows and in bytes. */
export class Allowance {
  private rowsTaken = 0;
  private bytesTaken = 0;

  constructor(
    private readonly rowLimit: number,
    readonly byteLimit: number,
  ) {}

  /** One more than is allowed, so that a statement limited to it shows when there are too many. */
  get mostRows(): number {
    return this.rowLimit - this.rowsTaken + 1;
  }

  takeRows(count: number): void {
    this.rowsTaken += count;
    if (this.rowsTaken <= this.rowLimit) return;
    const message = `One read can load at most ${this.rowLimit} rows. Ask for fewer, or limit the includes.`;
    throw errorAt('limit_exceeded', '', message);
  }

  /** Runs a statement in such a way that the database never sends more than the bytes that are left. */
  async load(session: Session, { select, types, mostRows }: RowsStatement): Promise<Cells[]> {
    const left = this.byteLimit - this.bytesTaken;
    if (left === Infinity) return session.run(select);

    // Metering takes the database longer than a plain scan does, so rows whose types bound them are first tried without.
    const safeRows = Math.floor(left / mostBytes(types));
    if (safeRows >= Math.min(mostRows, WORTH_TRYING)) {
      const rows = await session.run(
        mostRows <= safeRows ? select : sql`SELECT * FROM (${select}) AS bounded LIMIT ${safeRows + 1}`,
      );
      if (rows.length <= safeRows) return this.taking(loadedBytes(rows, types), rows);
    }
    const rows = await session.run(meteredSql(select, types, left));
    return this.taking(takeMeterReading(rows), rows);
  }

  private taking(bytes: number, rows: Cells[]): Cells[] {
    this.bytesTaken += bytes;
    if (this.bytesTaken > this.byteLimit) throw tooManyBytes(this.byteLimit);
    return rows;
  }
}

export function tooManyBytes(limit: number): ResourceError {
  const message = `One response can hold at most ${limit} bytes. Ask for fewer rows, fields or includes.`;
  return errorAt('limit_exceeded', '', message);
}

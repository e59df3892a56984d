import { randomUUID } from 'node:crypto';
import type { FieldType } from '../../catalog/field-type.js';
import type { Cells, Session } from '../../sql/session.js';
import { join, quoteName, raw, type Sql, sql } from '../../sql/sql.js';
import { tooManyBytes } from './allowance.js';
import { cellsWhile, mostBytes, sizedRows } from './row-bytes.js';

/** The numbers of rows that are fetched at once, where their bytes allow. Otherwise rows come one by one. */
const STRIDES = [1000, 30];

/**
 * A cursor of the database's, which gives the rows of one statement in batches of about `batchBytes` at most.
 * Each row tells how many bytes lie ahead, so that a run of wide rows cannot take a large batch by surprise.
 */
export class RowCursor {
  private readonly name = raw(quoteName(`resources ${randomUUID()}`));
  private readonly looksAhead: boolean;
  private stride: number;
  done = false;

  constructor(
    private readonly select: Sql,
    private readonly types: readonly FieldType[],
    private readonly batchBytes: number,
    /** A larger row is refused without being sent. */
    private readonly rowBytes: number,
  ) {
    this.looksAhead = mostBytes(types) * STRIDES[0]! > batchBytes;
    this.stride = this.looksAhead ? 1 : STRIDES[0]!;
  }

  async open(session: Session): Promise<void> {
    await session.run(
      sql`DECLARE ${this.name} NO SCROLL CURSOR FOR ${this.looksAhead ? this.withBytesAhead() : this.select}`,
    );
  }

  async fetch(session: Session): Promise<Cells[]> {
    const fetch = sql`FETCH ${raw(String(this.stride))} FROM ${this.name}`;
    const rows = (await session.runAll([fetch], { locksTables: false }))[0]!;
    this.done = rows.length < this.stride;
    if (!this.looksAhead || rows.length === 0) return rows;
    if (rows.some((cells) => Number(cells[this.types.length]) > this.rowBytes))
      throw tooManyBytes(this.rowBytes);
    const ahead = rows.at(-1)!.slice(-STRIDES.length);
    this.stride = STRIDES.find((_, index) => Number(ahead[index]) <= this.batchBytes) ?? 1;
    return rows;
  }

  async close(session: Session): Promise<void> {
    await session.runAll([sql`CLOSE ${this.name}`], { locksTables: false });
  }

  private withBytesAhead(): Sql {
    const { from, cells, bytes } = sizedRows(this.select, this.types);
    const sums = STRIDES.map((stride) =>
      raw(`sum(bytes) OVER (ROWS BETWEEN 1 FOLLOWING AND ${stride} FOLLOWING)`),
    );
    const kept =
      this.rowBytes === Infinity
        ? cells
        : cellsWhile(sql`bytes <= ${this.rowBytes}::bigint`, cells, this.types);
    // OFFSET keeps the planner from measuring a row again for each sum.
    return sql`SELECT ${join([...kept, raw('bytes'), ...sums])} FROM (SELECT *, ${bytes} AS bytes FROM ${from} OFFSET 0) AS measured`;
  }
}

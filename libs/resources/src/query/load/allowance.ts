import type { Caller } from '../../access/caller.js';
import type { Connection } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { defaultLimits } from '../../catalog/settings.js';
import { errorAt, type ResourceError } from '../../errors/resource-error.js';
import { leaving } from '../../sql/hand-over.js';
import type { Cells } from '../../sql/send.js';
import { and, FALSE, join, raw, type Sql, sql } from '../../sql/sql.js';
import { Budget } from './budget.js';
import {
  cellAt,
  cellNames,
  leastBytes,
  loadedBytes,
  meteredSql,
  mostBytes,
  takeMeterReading,
} from './row-bytes.js';

/** As JSON, with its names and escapes, a row is taken to need at most this many times what it is metered at. */
const JSON_GROWTH = 16;

/** A select, with the type of each of its cells. */
export interface RowsStatement {
  /** `limit` is for its LIMIT clause. */
  readonly select: (limit: Sql | number) => Sql;
  readonly types: readonly FieldType[];
  /** The limit that it asks for. */
  readonly limit: number;
  /** How many rows it can give, as far as keys and limits tell. */
  readonly mostRows: number;
  /** Set where only so many of its rows are shown, and the others just tell that there are more. */
  readonly shown?: number | undefined;
  /** Expressions over its cells that hand keys to later statements. */
  readonly leaves?: readonly Sql[];
}

/** Statements in the form in which they keep to an allowance together. */
export interface Rationed {
  readonly statements: Sql[];
  /** Takes the statements' own cells off their rows, and throws if those have too many bytes. */
  receive(answers: readonly Cells[][]): void;
  /** Holds after the statements only if the read is surely within its limits. */
  readonly fits: Sql | undefined;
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

  takeRows(count: number): void {
    this.rowsTaken += count;
    if (this.rowsTaken <= this.rowLimit) return;
    const message = `One read can load at most ${this.rowLimit} rows. Ask for fewer, or limit the includes.`;
    throw errorAt('limit_exceeded', '', message);
  }

  /**
   * Writes the statements of one flight so that the database never sends much more than is left. Each may give one row
   * too many, which shows that it was cut short. `sharings` asks for `fits`: it is how often on the way down from a root
   * a row can appear under several parents.
   */
  ration(wanted: readonly RowsStatement[], sharings?: number): Rationed {
    const [rowsLeft, bytesLeft] = [
      this.rowLimit - this.rowsTaken,
      Math.floor(this.byteLimit - this.bytesTaken),
    ];
    const rowDemands = wanted.map(({ mostRows, shown = Infinity }) => Math.min(mostRows, shown));
    const byteDemands = wanted.map(
      ({ mostRows, types }) => Math.min(mostRows, rowsLeft + 1) * mostBytes(types),
    );
    const rows = new Budget('rows', rowsLeft, rowDemands, sharings !== undefined);
    const bytes = new Budget('bytes', bytesLeft, byteDemands, sharings !== undefined);

    const endings: { isMetered: boolean; hasLeft: boolean }[] = [];
    const statements = wanted.map(({ select, types, limit, shown, leaves = [] }, index) => {
      const isMetered = bytes.counts(index);
      const limits = [
        limit,
        shown === undefined ? oneMoreThan(rows.counts(index) ? rows.left : rowsLeft) : Infinity,
        isMetered ? oneMoreThan(bytes.left, leastBytes(types)) : Infinity,
      ];
      const limited = select(leastOf(limits));
      const loaded = isMetered ? meteredSql(limited, types, bytes.left) : limited;
      const count = raw('count(*) OVER ()');
      const left = [
        ...leaves,
        ...rows.charge(index, shown === undefined ? count : sql`least(${count}, ${shown})`),
        ...bytes.charge(index, sql`max(${cellAt(types.length)}) OVER ()`),
      ];
      endings.push({ isMetered, hasLeft: left.length > 0 });
      return left.length > 0 ? leaving(loaded, cellNames(types.length + Number(isMetered)), left) : loaded;
    });

    const receive = (answers: readonly Cells[][]) =>
      endings.forEach(({ isMetered, hasLeft }, index) => {
        const loaded = answers[index]!;
        if (hasLeft) for (const cells of loaded) cells.pop();
        if (bytesLeft === Infinity) return;
        this.bytesTaken += isMetered ? takeMeterReading(loaded) : loadedBytes(loaded, wanted[index]!.types);
        if (this.bytesTaken > this.byteLimit) throw tooManyBytes(this.byteLimit);
      });
    const fits =
      sharings === undefined
        ? undefined
        : and([
            isWithin(rows.spent, rows.spent, sharings, rowsLeft),
            isWithin(bytes.spent, rows.spent, sharings, bytesLeft / JSON_GROWTH),
          ]);
    return { statements, receive, fits };
  }
}

function oneMoreThan(left: Sql | number, unit = 1): Sql | number {
  return typeof left === 'number' ? Math.floor(left / unit) + 1 : sql`greatest(${left} / ${unit} + 1, 0)`;
}

/** Without a subquery, so that the planner can tell the number. */
function leastOf(limits: readonly (Sql | number)[]): Sql | number {
  const known = Math.min(Number.MAX_SAFE_INTEGER, ...limits.filter((limit) => typeof limit === 'number'));
  const others = limits.filter((limit) => typeof limit !== 'number');
  return others.length === 0 ? known : sql`least(${known}, ${join(others)})`;
}

/** Whether `amount` is within `limit` even if each sharing repeats it once for every row. Undefined if it surely is. */
function isWithin(
  amount: Sql | number,
  rows: Sql | number,
  sharings: number,
  limit: number,
): Sql | undefined {
  if (limit === Infinity) return undefined;
  if (typeof amount === 'number' && typeof rows === 'number')
    return amount * rows ** sharings <= limit ? undefined : FALSE;
  return sql`${amount}::float8 * ${rows}::float8 ^ ${sharings} <= ${limit}`;
}

export function tooManyBytes(limit: number): ResourceError {
  const message = `One response can hold at most ${limit} bytes. Ask for fewer rows, fields or includes.`;
  return errorAt('limit_exceeded', '', message);
}

import type { Caller } from '../../access/caller.js';
import type { Connection } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { defaultLimits } from '../../catalog/settings.js';
import { errorAt, type ResourceError } from '../../errors/resource-error.js';
import { leaving } from '../../sql/hand-over.js';
import type { Cells } from '../../sql/send.js';
import { and, FALSE, join, raw, type Sql, sql } from '../../sql/sql.js';
import { Budget } from './budget.js';
import { cellNames, leastBytes, loadedBytes, meteredSql, mostBytes, takeMeterReading } from './row-bytes.js';

/** As JSON, with its names and escapes, a row is taken to need at most this many times what it is metered at. */
const JSON_GROWTH = 16;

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
  /** Expressions over its cells that hand keys to later statements. */
  readonly leaves?: readonly Sql[];
}

interface RationOptions {
  /** The others get their keys from the first statement, and so give no row unless it does. */
  readonly followFirst: boolean;
  /** Asks for `fits`. It is how often on the way down from a root a row can appear under several parents. */
  readonly sharings?: number | undefined;
}

/** Statements in the form in which they keep to an allowance together. */
export interface Rationed {
  /** To be sent before the others. Its answer means nothing. */
  readonly opening: Sql | undefined;
  readonly statements: Sql[];
  /** Takes our own cells off the rows of `statements`, and throws if those have too many bytes. */
  readonly receive: (answers: readonly Cells[][]) => void;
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
   * too many, which shows that it was cut short.
   */
  ration(wanted: readonly RowsStatement[], { followFirst, sharings }: RationOptions): Rationed {
    const rowsLeft = Math.floor(this.rowLimit - this.rowsTaken);
    const bytesLeft = Math.floor(this.byteLimit - this.bytesTaken);
    const rowDemands = wanted.map(({ mostRows, shown = Infinity }) => Math.min(mostRows, shown));
    const byteDemands = wanted.map(
      ({ mostRows, types }) => Math.min(mostRows, rowsLeft + 1) * mostBytes(types),
    );
    const rows = new Budget('rows', rowsLeft, rowDemands, sharings !== undefined);
    const bytes = new Budget('bytes', bytesLeft, byteDemands, sharings !== undefined);
    const openings = [...rows.opening, ...bytes.opening];
    const written = wanted.map((statement, index) =>
      withinBudgets(statement, index, { rows, bytes }, followFirst && index === 0 ? openings : []),
    );

    const receive = (answers: readonly Cells[][]) =>
      written.forEach(({ hasLeft }, index) => {
        const loaded = answers[index]!;
        if (hasLeft) for (const cells of loaded) cells.pop();
        if (bytesLeft === Infinity) return;
        this.bytesTaken += bytes.counts(index)
          ? takeMeterReading(loaded)
          : loadedBytes(loaded, wanted[index]!.types);
        if (this.bytesTaken > this.byteLimit) throw tooManyBytes(this.byteLimit);
      });
    const fits =
      sharings === undefined
        ? undefined
        : and([
            isWithin(rows.spent, rows.spent, sharings, rowsLeft),
            isWithin(bytes.spent, rows.spent, sharings, bytesLeft / JSON_GROWTH),
          ]);
    const opening = !followFirst && openings.length > 0 ? sql`SELECT ${join(openings)}` : undefined;
    return { opening, statements: written.map(({ select }) => select), receive, fits };
  }
}

/** With `hasLeft`, each row ends in a cell that means nothing. */
function withinBudgets(
  { select, types, limit, shown, leaves = [] }: RowsStatement,
  index: number,
  { rows, bytes }: Record<'rows' | 'bytes', Budget>,
  openings: readonly Sql[],
): { select: Sql; hasLeft: boolean } {
  const isMetered = bytes.counts(index);
  const limited = select(
    leastOf([
      limit,
      shown === undefined ? oneMoreThan(rows.leftFor(index)) : Infinity,
      isMetered ? oneMoreThan(bytes.leftFor(index), leastBytes(types)) : Infinity,
    ]),
  );
  const count = raw(shown === undefined ? 'count(*) OVER ()' : `least(count(*) OVER (), ${shown})`);
  const left = [...openings, ...leaves, ...rows.charge(index, count)];
  if (isMetered)
    return meteredSql(limited, types, bytes.leftFor(index), (taken) => [
      ...left,
      ...bytes.charge(index, taken),
    ]);
  const hasLeft = left.length > 0;
  return { select: hasLeft ? leaving(limited, cellNames(types.length), left) : limited, hasLeft };
}

function oneMoreThan(left: Sql | number, unit = 1): Sql | number {
  if (typeof left === 'number') return Math.floor(left / unit) + 1;
  return sql`greatest(${left}${raw(unit === 1 ? '' : ` / ${unit}`)} + 1, 0)`;
}

/** Without a subquery or a parameter, for which the planner would count on a tenth of the rows. */
function leastOf(limits: readonly (Sql | number)[]): Sql {
  const known = Math.min(...limits.filter((limit) => typeof limit === 'number'));
  const others = limits.filter((limit) => typeof limit !== 'number');
  const all = known > Number.MAX_SAFE_INTEGER ? others : [raw(String(known)), ...others];
  return all.length > 1 ? sql`least(${join(all)})` : (all[0] ?? raw('ALL'));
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

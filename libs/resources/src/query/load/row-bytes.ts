// How many bytes rows take, as the database can tell before it sends them. A limit that was checked after loading
// would come too late for the process that it is meant to protect.
import type { FieldType } from '../../catalog/field-type.js';
import type { Cells } from '../../sql/send.js';
import { join, raw, type Sql, sql } from '../../sql/sql.js';

/** What any cell counts for, beside its text: about its name and a number or a date in JSON. */
const CELL_BYTES = 16;
/** An object or a list inside JSON takes far more memory than its brackets, so each counts as this long. */
const CONTAINER = raw(`'${'_'.repeat(24)}'`);

const wideKinds = ['text', 'json', 'binary', 'array', 'hstore', 'geometry', 'other'];

export function isWide(type: FieldType): boolean {
  if (type.kind === 'range') return isWide(type.element);
  // Without a precision it can have 131,072 digits.
  if (type.kind === 'decimal') return type.precision === undefined && !type.rounding;
  return wideKinds.includes(type.kind);
}

/** The name of a cell, under `cellNames`. */
export function cellAt(position: number): Sql {
  return raw(`c${position}`);
}

/** Names for the first cells of a subquery. */
export function cellNames(count: number): Sql {
  let names = 'c0';
  for (let position = 1; position < count; position++) names += `, c${position}`;
  return raw(names);
}

export function leastBytes(types: readonly FieldType[]): number {
  return types.length * CELL_BYTES;
}

/** The most that a row of these types takes: two bytes a letter in memory, and six `asJson`. */
export function mostBytes(types: readonly FieldType[], asJson = false): number {
  let bytes = leastBytes(types);
  for (const type of types) {
    if (isWide(type))
      bytes += ((type.kind === 'text' ? type.length : undefined) ?? Infinity) * (asJson ? 6 : 2);
  }
  return bytes;
}

/** The bytes of rows whose only wide cells are text. */
export function loadedBytes(rows: readonly Cells[], types: readonly FieldType[]): number {
  let bytes = rows.length * leastBytes(types);
  types.forEach((type, index) => {
    if (isWide(type)) for (const cells of rows) bytes += (cells[index] as string | null)?.length ?? 0;
  });
  return bytes;
}

/** The bytes of a row whose cells have the names of `cellAt`. Measuring it `asJson` means reading all of its text. */
export function rowBytesSql(types: readonly FieldType[], asJson = false, cell = cellAt): Sql {
  const sizes = types.flatMap((type, position) =>
    isWide(type) ? sql`coalesce(${sizeSql(cell(position), type, asJson)}, 0)` : [],
  );
  return join([raw(`${leastBytes(types)}::int8`), ...sizes], ' + ');
}

/** The rows of `select` under the names `c0`, `c1` and so on, and the SQL for the bytes of one. */
export function sizedRows(select: Sql, types: readonly FieldType[]): { from: Sql; cells: Sql[]; bytes: Sql } {
  const cells = types.map((_, index) => cellAt(index));
  return { from: sql`(${select}) AS sized (${join(cells)})`, cells, bytes: rowBytesSql(types) };
}

function sizeSql(cell: Sql, { kind }: FieldType, asJson: boolean): Sql {
  if (asJson && kind !== 'json') return sql`octet_length(to_json(${cell}::text)::text)`;
  // The length of stored text and bytes is known without fetching or decompressing them.
  if (kind === 'binary') return sql`octet_length(${cell})`;
  if (kind !== 'json') return sql`octet_length(${cell}::text)`;
  return sql`octet_length(replace(replace(${cell}::text, '{', ${CONTAINER}), '[', ${CONTAINER}))`;
}

/** The cells, with the wide ones null unless the row `fits`. */
export function cellsWhile(fits: Sql, cells: readonly Sql[], types: readonly FieldType[]): Sql[] {
  return cells.map((cell, index) => (isWide(types[index]!) ? sql`CASE WHEN ${fits} THEN ${cell} END` : cell));
}

// How many bytes rows take, as the database can tell before it sends them. A limit that was checked after loading
// would come too late for the process that it is meant to protect.
import type { FieldType } from '../../catalog/field-type.js';
import { leftOnce } from '../../sql/hand-over.js';
import type { Cells } from '../../sql/send.js';
import { join, raw, type Sql, sql } from '../../sql/sql.js';

/** What any cell counts for, beside its text: about its name and a number or a date in JSON. */
const CELL_BYTES = 16;
/** An object or a list inside JSON takes far more memory than its brackets, so each counts as this long. */
const CONTAINER = raw(`'${'_'.repeat(24)}'`);

const wideKinds = ['text', 'json', 'binary', 'array', 'hstore', 'geometry', 'other'];
export const isWide = ({ kind }: FieldType) => wideKinds.includes(kind);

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

/** The most that a row of these types takes in memory, at two bytes a letter. */
export function mostBytes(types: readonly FieldType[]): number {
  let bytes = leastBytes(types);
  for (const type of types) {
    if (isWide(type)) bytes += type.kind === 'text' && type.length !== undefined ? type.length * 2 : Infinity;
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

/** The rows of `select` under the names `c0`, `c1` and so on, and the SQL for the bytes of one. */
export function sizedRows(select: Sql, types: readonly FieldType[]): { from: Sql; cells: Sql[]; bytes: Sql } {
  const cells = types.map((_, index) => cellAt(index));
  const sizes = types
    .map((type, index) => isWide(type) && sql`coalesce(${sizeSql(cells[index]!, type)}, 0)`)
    .filter((size) => size !== false);
  return {
    from: sql`(${select}) AS sized (${join(cells)})`,
    cells,
    bytes: join([raw(String(leastBytes(types))), ...sizes], ' + '),
  };
}

function sizeSql(cell: Sql, { kind }: FieldType): Sql {
  // The length of stored text and bytes is known without fetching or decompressing them.
  if (kind === 'binary') return sql`octet_length(${cell})`;
  if (kind !== 'json') return sql`octet_length(${cell}::text)`;
  return sql`octet_length(replace(replace(${cell}::text, '{', ${CONTAINER}), '[', ${CONTAINER}))`;
}

/** The cells, with the wide ones null unless the row `fits`. */
export function cellsWhile(fits: Sql, cells: readonly Sql[], types: readonly FieldType[]): Sql[] {
  return cells.map((cell, index) => (isWide(types[index]!) ? sql`CASE WHEN ${fits} THEN ${cell} END` : cell));
}

/**
 * The cells of each row are followed by a meter, which at the last row shows the bytes of all. Where it is past `limit`,
 * wide cells are null. `leavesOf` gives what `leaving` would take, from the SQL for those bytes.
 */
export function meteredSql(
  select: Sql,
  types: readonly FieldType[],
  limit: Sql | number,
  leavesOf: (bytes: Sql) => readonly Sql[],
): { select: Sql; hasLeft: boolean } {
  const { from, cells, bytes } = sizedRows(select, types);
  const all = sql`sum(${bytes}) OVER ()`;
  const leaves = leavesOf(all);
  const hasLeft = leaves.length > 0;
  // A running sum lets the rows go as they come. A subquery reads the limit once, before the statement lowers it.
  const added = [
    sql`${hasLeft ? all : sql`sum(${bytes}) OVER (ROWS UNBOUNDED PRECEDING)`} AS meter`,
    sql`${typeof limit === 'number' ? sql`${limit}::int8` : sql`(SELECT ${limit})`} AS most`,
    ...(hasLeft ? [sql`${leftOnce(leaves)} AS handed`] : []),
  ];
  const list = [...cellsWhile(raw('meter <= most'), cells, types), raw(hasLeft ? 'meter, handed' : 'meter')];
  return {
    select: sql`SELECT ${join(list)} FROM (SELECT *, ${join(added)} FROM ${from}) AS metered`,
    hasLeft,
  };
}

/** Takes the meter's cell off the rows of `meteredSql`, and gives their bytes. */
export function takeMeterReading(rows: readonly Cells[]): number {
  let reading: unknown = 0;
  for (const cells of rows) reading = cells.pop();
  return Number(reading);
}

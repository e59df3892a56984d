// The selects of a read go as one statement, each a CTE that later ones can take keys from. One statement sees one state
// of the database without a transaction, and has locked all of its tables before it looks, so no migration comes between.
import type { FieldType } from '../../catalog/field-type.js';
import { join, NOTHING, raw, type Sections, type Sql, sql } from '../../sql/sql.js';
import { COUNT_TYPE } from '../filter/condition.js';
import { cellAt, cellNames } from './row-bytes.js';

/** PostgreSQL takes 1,664 columns in a result, of which the union needs a few for itself. */
export const MOST_CELLS = 1600;

export interface Part {
  readonly select: Sql;
  /** The type of each of its cells. Parts that hold the very same list share their columns of the result. */
  readonly types: readonly FieldType[];
  /** A further cell over the part's own, which ends each row of the result. */
  readonly last?: Sql | undefined;
}

export interface Combined {
  readonly select: Sql;
  /** Those of the cells before `last`. */
  readonly types: readonly FieldType[];
  /** Undefined for a lone part, whose rows are the result. */
  readonly sections: Sections | undefined;
}

/** The rows of an earlier part, for a FROM clause. Its cells have the names of `cellAt`. */
export function rowsOfPart(place: number): Sql {
  return raw(`"(part ${place})"`);
}

/** Each row starts with its part's place and has nulls in the columns of the others, so every cell keeps its own type. */
export function combine(parts: readonly Part[]): Combined {
  if (parts.length === 1) {
    const [{ select, types, last }] = parts as [Part];
    const whole = last
      ? sql`SELECT *, ${last} FROM (${select}) AS part (${cellNames(types.length)})`
      : select;
    return { select: whole, types, sections: undefined };
  }

  const types = [COUNT_TYPE];
  const starts = new Map<Part['types'], number>();
  const owners: number[] = [];
  parts.forEach((part, place) => {
    if (starts.has(part.types)) return;
    starts.set(part.types, types.length);
    types.push(...part.types);
    owners.push(place);
  });
  const list = parts.map((part) => ({ start: starts.get(part.types)!, width: part.types.length }));
  const definitions = parts.map(
    ({ select, types: own }, place) =>
      sql`${rowsOfPart(place)} (${cellNames(own.length)}) AS MATERIALIZED (${select})`,
  );
  const branches = parts.map(({ last }, place) => {
    const { start, width } = list[place]!;
    const cells = `${place}, ${'NULL, '.repeat(start - 1)}*${', NULL'.repeat(types.length - start - width)}`;
    return sql`SELECT ${raw(cells)}${last ? sql`, ${last}` : NOTHING} FROM ${rowsOfPart(place)}`;
  });
  // A union takes two bare nulls for text, so a first branch without rows gives each column its type.
  if (owners.length > 2 || owners.at(-1)! > 1) branches.unshift(typesBranch(parts, owners));
  const sections = { list, end: types.length };
  return { select: sql`WITH ${join(definitions)} ${join(branches, ' UNION ALL ')}`, types, sections };
}

function typesBranch(parts: readonly Part[], owners: readonly number[]): Sql {
  const cells = owners.flatMap((place) =>
    parts[place]!.types.map((_, position) => sql`${rowsOfPart(place)}.${cellAt(position)}`),
  );
  const joins = owners.map((place) => sql` LEFT JOIN ${rowsOfPart(place)} ON false`);
  const list = join([raw('0'), ...cells, ...(parts[0]!.last ? [raw('0')] : [])]);
  return sql`SELECT ${list} FROM (SELECT) AS none${join(joins, '')} WHERE false`;
}

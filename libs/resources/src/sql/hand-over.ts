// A statement can need the keys that an earlier one of its flight finds. The earlier one leaves them in a setting that
// lasts until the transaction ends. Repeating it as a subquery instead could find other rows than it returned.
import { randomUUID } from 'node:crypto';
import { join, NOTHING, raw, type Sql, sql } from './sql.js';

/** One list of keys, on its way from one statement to later ones. */
export class HandOver {
  private readonly name: string;
  /** A statement that finds no row leaves nothing, and what an earlier flight left must not pass for its keys. */
  private readonly mark = randomUUID();

  /** The hand-overs of one flight need different slots. */
  constructor(slot: number | string) {
    this.name = `resources.keys_${slot}`;
  }

  /** An expression that leaves an array. It is true if that is not null. */
  leave(keys: Sql): Sql {
    return sql`set_config(${this.name}, ${this.mark}::text || (${keys})::text, true) <> ''`;
  }

  /** The array, with `type` for its elements, or null if none was left. */
  keys(type: string): Sql {
    return sql`nullif(split_part(current_setting(${this.name}, true), ${this.mark}, 2), '')::${raw(type)}[]`;
  }
}

/** The values of one cell of a select's rows, from the rows in which it meets `where`. */
export interface HandedCell {
  readonly to: HandOver;
  readonly position: number;
  readonly where?: ((value: Sql) => Sql) | undefined;
}

/** The same rows in the same order, each with one more cell at its end, which means nothing. */
export function handingOver(select: Sql, cells: readonly HandedCell[]): Sql {
  const names = Array.from(
    { length: Math.max(...cells.map(({ position }) => position)) + 1 },
    (_, index) => `"(${index})"`,
  );
  const leaves = cells.map(({ to, position, where }) => {
    const value = raw(names[position]!);
    return to.leave(
      sql`array_agg(${value})${where ? sql` FILTER (WHERE ${where(value)})` : NOTHING} OVER ()`,
    );
  });
  return leaving(select, raw(names.join(', ')), leaves);
}

/** As `handingOver`, for any expressions of `leave`. They know the first cells by `names`, and all rows by `OVER ()`. */
export function leaving(select: Sql, names: Sql, leaves: readonly Sql[]): Sql {
  return sql`SELECT *, ${leftOnce(leaves)} FROM (${select}) AS handing (${names})`;
}

/** A cell that evaluates such expressions for the first row only. */
export function leftOnce(leaves: readonly Sql[]): Sql {
  return sql`CASE WHEN row_number() OVER () = 1 THEN ARRAY[${join(leaves)}] IS NULL END`;
}

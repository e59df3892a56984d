// A statement of a write can need the keys that an earlier one of its pipeline finds. The earlier one leaves them in a
// setting that lasts until the transaction ends. Repeating it as a subquery could find other rows than it returned.
import { randomUUID } from 'node:crypto';
import { join, NOTHING, raw, type Sql, sql } from './sql.js';

/** One list of keys, on its way from one statement to later ones. */
export class PassedKeys {
  private readonly name: string;
  /** A statement that finds no row leaves nothing, and what an earlier pipeline left must not pass for its keys. */
  private readonly mark = randomUUID();

  /** The lists of one pipeline need different slots. */
  constructor(slot: number | string) {
    this.name = `resources.keys_${slot}`;
  }

  /** An expression that leaves an array. Its value must be sent to the client, or the planner may drop it. */
  leave(keys: Sql): Sql {
    return sql`set_config(${this.name}, ${this.mark}::text || coalesce((${keys})::text, ''), true) <> ''`;
  }

  /** The same as a number, which is an error unless later statements will find the array. */
  leaveSurely(keys: Sql): Sql {
    const isThere = sql`starts_with(${this.setting}, ${this.mark})`;
    return sql`length(${this.settingIf(sql`CASE WHEN ${this.leave(keys)} THEN ${isThere} END`)})`;
  }

  /** The array, with `type` for its elements, or null if none was left. */
  keys(type: string): Sql {
    return sql`nullif(split_part(${this.setting}, ${this.mark}, 2), '')::${raw(type)}[]`;
  }

  /** The same, but an error if none was left. */
  requiredKeys(type: string): Sql {
    const setting = this.settingIf(sql`${this.keys('text')} IS NOT NULL`);
    return sql`split_part(${setting}, ${this.mark}, 2)::${raw(type)}[]`;
  }

  private get setting(): Sql {
    return sql`current_setting(${this.name}, true)`;
  }

  /** Otherwise the server fails with the name of a setting that does not exist. */
  private settingIf(condition: Sql): Sql {
    return sql`current_setting(CASE WHEN ${condition} THEN ${this.name} ELSE 'keys that did not arrive' END)`;
  }
}

/** The values of one cell of a select's rows, from the rows in which it meets `where`. */
export interface PassedCell {
  readonly to: PassedKeys;
  readonly position: number;
  readonly where?: ((value: Sql) => Sql) | undefined;
}

/** The same rows in the same order, each with one more cell at its end, which means nothing. */
export function passingKeys(select: Sql, cells: readonly PassedCell[]): Sql {
  const names = Array.from(
    { length: Math.max(...cells.map(({ position }) => position)) + 1 },
    (_, index) => `"(${index})"`,
  );
  const leaves = cells.map(({ to, position, where }) => {
    const value = raw(names[position]!);
    return to.leaveSurely(
      sql`array_agg(${value})${where ? sql` FILTER (WHERE ${where(value)})` : NOTHING} OVER ()`,
    );
  });
  const once = sql`CASE WHEN row_number() OVER () = 1 THEN ${join(leaves, ' + ')} END`;
  return sql`SELECT *, ${once} FROM (${select}) AS passing (${raw(names.join(', '))})`;
}

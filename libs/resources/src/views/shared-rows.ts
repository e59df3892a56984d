import type { Connection } from '../catalog/entity.js';
import { groupBy } from '../collections/group-by.js';
import { withDdlSession } from './ddl-session.js';

// What each plain view reads, and the partitions and heirs of each table.
const BENEATH = `
  SELECT DISTINCT above.relname AS above, below.relname AS below
  FROM (SELECT inhparent, inhrelid FROM pg_inherits UNION ALL
    SELECT ev_class, refobjid FROM pg_rewrite JOIN pg_depend
      ON classid = 'pg_rewrite'::regclass AND objid = pg_rewrite.oid AND refclassid = 'pg_class'::regclass
  ) AS pairs (above_id, below_id)
  JOIN pg_class AS above ON above.oid = above_id JOIN pg_class AS below ON below.oid = below_id
  WHERE above.relkind IN ('v', 'r', 'p', 'f') AND above.relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)`;

type Pair = Record<'above' | 'below', string>;

// Temporary tables can have ever new names.
const MOST_NAMES = 10_000;

/** Knows under which names one row can be written and read: those of its table, of its parents and of plain views. */
export class SharedRows {
  private from = { above: new Map<string, Pair[]>(), below: new Map<string, Pair[]>() };
  private readonly names = new Map<string, ReadonlySet<string>>();
  /** The names that the database has been asked about, with the answer if that is still to come. */
  private readonly asked = new Map<string, Promise<void> | undefined>();

  constructor(private readonly connection: Connection) {}

  async learn(): Promise<void> {
    const pairs = await withDdlSession(this.connection.sequelize, null, (session) =>
      session.select<Pair>(BENEATH),
    );
    this.from = { above: groupBy(pairs, ({ above }) => above), below: groupBy(pairs, ({ below }) => below) };
    this.names.clear();
  }

  /** A new name may be that of a partition made since. Undefined if there is nothing to wait for. */
  learnOf(name: string): Promise<void> | undefined {
    if (this.asked.has(name)) return this.asked.get(name);
    if (this.asked.size > MOST_NAMES) this.asked.clear();
    const isKnown =
      this.namesOf(name).size > 1 || this.connection.entities.some(({ table }) => table.name === name);
    const answer = isKnown
      ? undefined
      : this.learn().then(
          () => void this.asked.set(name, undefined),
          // The next write asks again.
          () => void this.asked.delete(name),
        );
    this.asked.set(name, answer);
    return answer;
  }

  /** All the names that can show a row which is written under this one. */
  namesOf(name: string): ReadonlySet<string> {
    const known = this.names.get(name);
    if (known) return known;
    const names = new Set([name]);
    for (const one of names) for (const { below } of this.from.above.get(one) ?? []) names.add(below);
    for (const one of names) for (const { above } of this.from.below.get(one) ?? []) names.add(above);
    this.names.set(name, names);
    return names;
  }
}

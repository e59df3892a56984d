import type { Session } from '../sql/session.js';
import { sql } from '../sql/sql.js';
import type { RealType } from './real-table.js';

interface TypeRow extends Pick<RealType, 'name' | 'cast' | 'modifier' | 'ordered'> {
  readonly form: RealType['form'] | 'domain';
  /** A domain's base type, or the element of an array or a range. */
  readonly inner: number;
  /** The types of a composite's attributes. */
  readonly parts: readonly number[];
  readonly hasDefault: boolean;
}

/** Some types of the database, with all that they are made of. */
export class RealTypes {
  private constructor(private readonly rows: ReadonlyMap<number, TypeRow>) {}

  static async read(session: Session, ids: readonly number[]): Promise<RealTypes> {
    const rows = await session.run(sql`
      WITH RECURSIVE wanted (id) AS (
        SELECT unnest(${ids.map(String)}::oid[])
        UNION
        SELECT unnest(${INNER} || ${PARTS}) FROM wanted JOIN pg_type t ON t.oid = id)
      SELECT id::bigint, json_build_object(
        'name', typname, 'cast', format('%s.%I', typnamespace::regnamespace, typname), 'modifier', typtypmod,
        'inner', (${INNER})::bigint, 'parts', ${PARTS}::bigint[], 'hasDefault', typdefault IS NOT NULL,
        'form', CASE typtype WHEN 'd' THEN 'domain' WHEN 'e' THEN 'enum' WHEN 'r' THEN 'range' WHEN 'c' THEN 'composite'
          ELSE CASE typcategory WHEN 'A' THEN 'array' ELSE 'scalar' END END,
        'ordered', typtype <> 'b' OR EXISTS (
          SELECT FROM pg_opclass WHERE opcdefault AND opcmethod = (SELECT oid FROM pg_am WHERE amname = 'btree')
            AND opcintype = ANY (t.oid || ARRAY(
              SELECT casttarget FROM pg_cast WHERE castsource = t.oid AND castmethod = 'b' AND castcontext = 'i'))))::text
      FROM wanted JOIN pg_type t ON t.oid = id`);
    return new RealTypes(
      new Map(rows.map(([id, row]) => [Number(id), JSON.parse(row as string) as TypeRow])),
    );
  }

  describe(id: number, modifier: number): RealType {
    const { name, cast, form, inner, parts, ordered, modifier: own } = this.rows.get(id) ?? DROPPED;
    if (form === 'domain') return { ...this.describe(inner, own), isDomain: true };
    const element = form === 'array' || form === 'range' ? this.describe(inner, modifier) : undefined;
    const isOrdered = (element?.ordered ?? ordered) && parts.every((part) => this.describe(part, -1).ordered);
    return { name, cast, modifier, form, element, isDomain: false, ordered: isOrdered };
  }

  hasDefault(id: number): boolean {
    return this.rows.get(id)?.hasDefault ?? false;
  }
}

const INNER = sql`coalesce((SELECT rngsubtype FROM pg_range WHERE rngtypid = t.oid), nullif(typbasetype, 0), typelem)`;
const PARTS = sql`ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped)`;

/** A migration dropped it just now, which has also outdated the signature of the table that had it. */
const DROPPED: TypeRow = {
  name: 'unknown',
  cast: 'text',
  modifier: -1,
  form: 'scalar',
  inner: 0,
  parts: [],
  hasDefault: false,
  ordered: true,
};

// A row that points at a new row needs that row's key. Waiting for the INSERT costs a round trip for each level of a
// document, so keys are drawn beforehand from wherever the column's default would take them.
import type { Caller } from '../../access/caller.js';
import type { Entity, Field } from '../../catalog/entity.js';
import { type RealColumn, realColumn, type RealTable, type RealTables } from '../../database/real-table.js';
import { doubtTables } from '../../database/real-tables.js';
import { isAsDescribed } from '../../database/signature.js';
import type { Cells } from '../../sql/send.js';
import type { Session } from '../../sql/session.js';
import { and, join, raw, preparable, type Sql, sql, tableName } from '../../sql/sql.js';
import type { PendingStatement } from './pending.js';

/** Tables that stored another key than they were given, though their description ruled that out. */
const unpredictable = new WeakSet<RealTable>();

const PREDICTABLE_KINDS = ['integer', 'bigint', 'uuid', 'text', 'enum'];

/** Whether the column will hold just what an INSERT gives it. */
export function isPredictable(table: RealTable | undefined, field: Field): boolean {
  return (
    PREDICTABLE_KINDS.includes(field.type.kind) &&
    !field.type.custom &&
    realColumn(table, field)?.keepsValue === true &&
    !unpredictable.has(table!)
  );
}

export function stopPredicting(table: RealTable): void {
  unpredictable.add(table);
}

/** How many values of one column a write is going to need. */
export interface KeyDemand {
  readonly entity: Entity;
  readonly field: Field;
  readonly count: number;
}

/** Keys that were drawn for new rows, and not used yet. */
export class DrawnKeys {
  private readonly drawn = new Map<Field, unknown[]>();

  constructor(
    private readonly session: Session,
    private readonly tables: RealTables,
  ) {}

  /** The statement that draws what is missing, if anything can be drawn. It draws only where `condition` holds. */
  drawing(demands: readonly KeyDemand[], condition?: Sql): PendingStatement | undefined {
    const open = demands.filter(({ entity, field, count }) => {
      const table = this.tables.get(entity);
      const drawn = this.drawn.get(field)?.length;
      // None at all means that the role may not draw them.
      return (
        drawn !== 0 && (drawn ?? 0) < count && isPredictable(table, field) && realColumn(table, field)!.source
      );
    });
    if (open.length === 0) return undefined;

    const cells = open.map(({ entity, field, count }) => {
      const table = this.tables.get(entity)!;
      const missing = count - (this.drawn.get(field)?.length ?? 0);
      const keys = keysSql(table, realColumn(table, field)!, missing, condition);
      // The application may have set a search path that finds another table, with a sequence of its own.
      const isSameTable = sql`${tableName(entity)}::regclass = ${table.id}::oid`;
      return sql`CASE WHEN ${isSameTable} AND ${isAsDescribed(entity, table, 'columns')} THEN ${keys} END`;
    });
    const take = async (rows: Promise<Cells[]>) => {
      const [lists] = (await rows) as (string[] | null)[][];
      if (lists!.includes(null)) doubtTables(open[0]!.entity.connection, this.session);
      open.forEach(({ field }, index) => {
        const keys = (lists![index] ?? []).map((key) => (field.type.kind === 'integer' ? Number(key) : key));
        this.drawn.set(field, [...(this.drawn.get(field) ?? []), ...keys]);
      });
    };
    return { sql: preparable(sql`SELECT ${join(cells)}`, this.session), take };
  }

  /** So many keys in the order they were drawn, or none: rows that got some and rows that did not would be out of order. */
  take(field: Field, count: number): unknown[] | undefined {
    const keys = this.drawn.get(field);
    if (!keys || keys.length < count) return undefined;
    if (keys.length === count) this.drawn.delete(field);
    return keys.splice(0, count);
  }
}

/** An identity column needs no right on its sequence, and a default none on its column, but drawing needs both. */
function keysSql(
  table: RealTable,
  { name, source }: RealColumn,
  count: number,
  condition: Sql | undefined,
): Sql {
  const [next, mayDraw] =
    'uuid' in source!
      ? [raw(source.uuid), undefined]
      : [
          sql`nextval(${source!.sequence}::oid)`,
          sql`has_sequence_privilege(${source!.sequence}::oid, 'USAGE, UPDATE')`,
        ];
  const allowed = and([
    condition,
    sql`has_column_privilege(${table.id}::oid, ${name}::text, 'INSERT')`,
    mayDraw,
  ]);
  return sql`ARRAY(SELECT ${next}::text FROM generate_series(1, (SELECT ${count}::int)) WHERE ${allowed})`;
}

/** New rows of such an entity are looked up by their keys once they are stored, to see that the policy allows them. */
export function isCreateChecked({ caller }: { readonly caller: Caller }, entity: Entity): boolean {
  return !caller.trusted && typeof caller.scope(entity, 'create') !== 'boolean';
}

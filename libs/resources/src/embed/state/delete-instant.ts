import type { Entity, Row } from '../../catalog/entity.js';
import { realColumn, type RealTables } from '../../database/real-table.js';
import { WIDE_MARK } from '../../query/rules/bin.js';
import { column, type Sql, sql } from '../../sql/sql.js';
import { exactIsoText, microsecondsOf, withMicroseconds } from '../../sql/values/microseconds.js';
import { valueText } from '../../sql/values/value-text.js';
import type { Holder } from './holder.js';
import type { WriteState } from './write-state.js';

const [MILLISECONDS, MICROSECONDS] = [3, 6];

/**
 * What one write stores in `deletedAt`. A restore brings back the rows that share it, so every column must hold it
 * exactly, and no row that was deleted earlier beneath the same parents may have it.
 */
class DeleteInstant {
  private readonly used = new Set<number>();
  /** How many digits of a second all of its columns keep. */
  private digits = MICROSECONDS;
  private isWide = false;
  private chosen: Date | string | undefined;

  constructor(
    private readonly now: Date,
    private readonly tables: RealTables,
  ) {}

  /** Fixed once it is asked for. It is text where a `Date` would lose the mark. */
  get value(): Date | string {
    return (this.chosen ??= this.choose());
  }

  /** Sequelize writes the rows that go through a model's own `destroy()`, and it cuts off microseconds. */
  goesTo(entity: Entity, bySequelize: boolean): void {
    const declared = realColumn(this.tables.get(entity), entity.deletedAt!)?.type.modifier ?? -1;
    const isExact = !bySequelize && entity.deletedAt!.type.kind === 'timestamp';
    this.digits = Math.min(
      this.digits,
      declared < 0 ? Infinity : declared,
      isExact ? Infinity : MILLISECONDS,
    );
  }

  /** Whether the deleted rows beneath a parent can be found, without passing up an index that has only live ones. */
  findsRivals({ entity, field }: Holder): boolean {
    const key = realColumn(this.tables.get(entity), field);
    return (
      entity.deletedAt?.type.kind === 'timestamp' && (key?.leadsIndex === true || !key?.leadsPartialIndex)
    );
  }

  /** The deleted rows whose instants could be in the way. */
  rivalsSql(holder: Holder, alias: string): Sql | undefined {
    const { deletedAt } = holder.entity;
    if (!deletedAt || !this.findsRivals(holder)) return undefined;
    return sql`${column(alias, deletedAt)} >= ${valueText(deletedAt.type, new Date(this.floor(1000)))}`;
  }

  avoid({ deletedAt }: Entity, row: Row): void {
    this.used.add(Number(row[deletedAt!.name]));
  }

  /** Tells a later restore to look in all relations, and not only in the embedded ones. It also sets the instant apart. */
  widen(): void {
    this.isWide = true;
  }

  private choose(): Date | string {
    const step = 10 ** Math.max(0, MILLISECONDS - this.digits);
    let time = this.floor(step);
    while (this.used.has(time)) time += step;
    const isMarked = this.isWide && this.digits === MICROSECONDS;
    return isMarked ? exactIsoText(withMicroseconds(new Date(time), WIDE_MARK)) : new Date(time);
  }

  private floor(step: number): number {
    return Math.floor(this.now.getTime() / step) * step;
  }
}

const instants = new WeakMap<WriteState, DeleteInstant>();

/** Made when it is first needed, since most writes soft-delete nothing. */
export function deleteInstantOf(state: WriteState): DeleteInstant {
  if (!instants.has(state)) instants.set(state, new DeleteInstant(state.now, state.tables));
  return instants.get(state)!;
}

export function isWide(instant: unknown): boolean {
  return microsecondsOf(instant) === WIDE_MARK;
}

/** The rows that were deleted at this instant, to the microsecond. */
export function deletedAtSql(entity: Entity, alias: string, instant: unknown): Sql {
  const field = entity.deletedAt!;
  const type = field.type.kind === 'timestamp' ? { ...field.type, exact: true } : field.type;
  return sql`${column(alias, field)} = ${valueText(type, instant)}`;
}

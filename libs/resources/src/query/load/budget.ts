import { raw, type Sql, sql } from '../../sql/sql.js';

/** Statements that are not counted can together exceed a limit by this part of it. */
const SLACK = 1 / 8;

/**
 * The rows or the bytes that one flight may load. Its statements cannot wait for us to count, so each that may take much
 * leaves the rest for the next, in a setting that lasts until the transaction ends.
 */
export class Budget {
  private readonly setting: string;
  /** The statements that may take much. */
  private readonly counted: readonly number[];
  /** Whether anything reads the setting. */
  private readonly isKept: boolean;

  constructor(
    name: 'rows' | 'bytes',
    private readonly amount: number,
    /** The most that each statement can take. */
    private readonly demands: readonly number[],
    /** Whether `spent` is asked for after the last statement. */
    private readonly isAudited: boolean,
  ) {
    this.setting = `'resources.${name}_left'`;
    const share = demands.length > 1 ? (amount * SLACK) / demands.length : amount;
    this.counted = demands.map((_, index) => index).filter((index) => demands[index]! > share);
    this.isKept = this.counted.length > (isAudited ? 0 : 1);
  }

  counts(index: number): boolean {
    return this.counted.includes(index);
  }

  /** What a statement may take, which can be less than nothing. */
  leftFor(index: number): Sql | number {
    return this.counts(index) && index !== this.counted[0] ? this.left : this.amount;
  }

  /** What must be evaluated before any statement gives a row, since an earlier flight may have left its own rest. */
  get opening(): Sql[] {
    return this.isKept ? [this.leave(raw(String(this.amount)))] : [];
  }

  /** What a statement must evaluate to be charged, if anything depends on it. */
  charge(index: number, taken: Sql): Sql[] {
    const isRead = this.counts(index) && (this.isAudited || index !== this.counted.at(-1));
    return isRead ? [this.leave(sql`${this.leftFor(index)}::int8 - ${taken}`)] : [];
  }

  /** No less than all statements took. */
  get spent(): Sql | number {
    const uncounted = this.demands.reduce((sum, demand, index) => sum + (this.counts(index) ? 0 : demand), 0);
    return this.isKept ? sql`(${uncounted + this.amount}::float8 - ${this.left})` : uncounted;
  }

  /** It has no parameter, so that the planner can tell the number even for a plan that it keeps. */
  private get left(): Sql {
    return raw(`coalesce(nullif(current_setting(${this.setting}, true), '')::int8, ${this.amount})`);
  }

  private leave(rest: Sql): Sql {
    return sql`set_config(${raw(this.setting)}, (${rest})::text, true) <> ''`;
  }
}

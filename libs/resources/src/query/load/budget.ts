import { HandOver } from '../../sql/hand-over.js';
import { type Sql, sql } from '../../sql/sql.js';

/** Statements that are not counted can together exceed a limit by this part of it. */
const SLACK = 1 / 8;

/**
 * The rows or the bytes that one flight may load. Its statements cannot wait for us to count, so each that may take much
 * leaves the rest for the next.
 */
export class Budget {
  private readonly rest: HandOver;
  private readonly lastCounted: number;
  private readonly share: number;
  private isHandedOver = false;

  constructor(
    name: string,
    private readonly amount: number,
    /** The most that each statement can take. */
    private readonly demands: readonly number[],
    /** Whether `spent` is asked for after the last statement. */
    private readonly isAudited: boolean,
  ) {
    this.rest = new HandOver(`read_${name}`);
    this.share = demands.length > 1 ? (amount * SLACK) / demands.length : amount;
    this.lastCounted = demands.findLastIndex((_, index) => this.counts(index));
  }

  counts(index: number): boolean {
    return this.demands[index]! > this.share;
  }

  /** What the statements so far have left, which may be less than nothing. A number while none has been counted. */
  get left(): Sql | number {
    return this.isHandedOver ? sql`coalesce((${this.rest.keys('int8')})[1], ${this.amount})` : this.amount;
  }

  /** What a statement must evaluate to be charged, if anything depends on it. Ask in the order of the statements. */
  charge(index: number, taken: Sql): Sql[] {
    if (!this.counts(index) || (index === this.lastCounted && !this.isAudited)) return [];
    const charge = this.rest.leave(sql`ARRAY[${this.left}::int8 - ${taken}]`);
    this.isHandedOver = true;
    return [charge];
  }

  /** No less than all statements took. */
  get spent(): Sql | number {
    const uncounted = this.demands.reduce((sum, demand, index) => sum + (this.counts(index) ? 0 : demand), 0);
    return this.isHandedOver ? sql`(${uncounted + this.amount}::float8 - ${this.left})` : uncounted;
  }
}

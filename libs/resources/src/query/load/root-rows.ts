import type { Entity } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { and, join, NOTHING, raw, type Sql, sql, TRUE } from '../../sql/sql.js';
import { ALWAYS, entitiesBehind, entitiesIn } from '../filter/condition.js';
import type { Matching, ReadPlan, SortTerm } from '../plan/read-plan.js';
import type { RowRules } from '../rules/row-rules.js';
import { type RootBounds, rootSource } from './root-source.js';
import { type Layout, layoutOf, orderBy, selectList, sortValue, TEXT_TYPE } from './select-list.js';

export type { RootBounds };

interface Slice {
  readonly limit: Sql | number | undefined;
  readonly offset?: number;
  readonly sort?: readonly SortTerm[];
  /** Selected after the rows' own cells. */
  readonly also?: readonly Sql[];
  readonly where?: Sql;
}

/** The root rows of a read, which are paged and counted alone. */
export class RootRows {
  readonly layout: Layout;
  /** The names of a search's further values, whose cells follow those of the layout. */
  readonly extras: readonly string[];
  /** The types of a row's own cells. */
  readonly types: readonly FieldType[];
  /** How many there can be, as far as their keys tell. */
  readonly mostRows: number;
  readonly sortValues: readonly Sql[];
  private readonly list: readonly Sql[];
  private readonly from: Sql;
  private readonly joinMatches: ((bestFirst: boolean) => Sql) | undefined;
  private readonly where: Sql;
  private readonly lock: Sql;

  constructor(
    private readonly rules: RowRules,
    readonly plan: ReadPlan,
    private readonly bounds: RootBounds,
    matching?: Matching,
  ) {
    const { keys, within, serverFilter } = bounds;
    const { alias, linkAlias, from, where } = rootSource(rules, plan, bounds);
    const extras = Object.entries(matching?.extras ?? {});

    this.layout = layoutOf(plan);
    this.extras = extras.map(([name]) => name);
    this.types = [...this.layout.types, ...extras.map(() => TEXT_TYPE)];
    const takesAll =
      matching &&
      !keys &&
      !bounds.where &&
      !within &&
      !serverFilter &&
      rules.condition(plan.condition, alias) === TRUE;
    this.from = from;
    this.joinMatches =
      matching && ((bestFirst) => matching.join(alias, rules, bestFirst && takesAll === true));
    this.where = where;
    this.mostRows = (!within && (bounds.where ? 1 : keys?.length)) || Infinity;
    this.lock = bounds.lock ? raw(` FOR UPDATE OF ${alias}`) : NOTHING;
    this.sortValues = plan.sort.map((term) => sortValue(rules, term, alias, linkAlias));
    this.list = [
      ...selectList(rules, plan, this.layout, alias, linkAlias),
      ...extras.map(([, extra]) => extra(alias, rules)),
    ];
  }

  get isLocked(): boolean {
    return this.lock !== NOTHING;
  }

  private get isSearch(): boolean {
    return this.joinMatches !== undefined;
  }

  /** Whether one plan suits all reads of this form: it is by keys, or no value narrows it. */
  get isSteady(): boolean {
    if (this.isSearch) return false;
    if (this.mostRows < Infinity) return this.plan.condition === ALWAYS;
    const values: unknown[] = [];
    this.where.render(values);
    return values.length === 0;
  }

  /** The entities that decide which rows these are. Undefined if a rule keeps any of their rows from the caller. */
  openSources(): Entity[] | undefined {
    const { rules, plan, bounds } = this;
    if (this.isSearch || bounds.serverFilter) return undefined;
    const via = bounds.within?.relation;
    const others = [...entitiesIn(plan.condition), ...(via ? [via.source, ...entitiesBehind(via)] : [])];
    const isOpen =
      !bounds.within?.scope &&
      !rules.hidesRows(plan.entity, plan.standing) &&
      !others.some((entity) => rules.hidesRows(entity));
    return isOpen ? [...new Set([plan.entity, ...others])] : undefined;
  }

  select({ limit, offset, sort = this.plan.sort, also = [], where }: Slice): Sql {
    const order = orderBy(sort, this.sortValues);
    const range = sql`${limit === undefined ? NOTHING : sql` LIMIT ${limit}`}${offset ? sql` OFFSET ${offset}` : NOTHING}`;
    const bestFirst = sort[0]?.subject.kind === 'rank' && sort[0].descending;
    return sql`SELECT ${join([...this.list, ...also])} ${this.source(where, bestFirst)}${order}${range}${this.lock}`;
  }

  exists(where: Sql): Sql {
    return sql`EXISTS (SELECT 1 ${this.source(where)})`;
  }

  source(where?: Sql, bestFirst = false): Sql {
    const from = this.joinMatches ? sql`${this.from} ${this.joinMatches(bestFirst)}` : this.from;
    return sql`FROM ${from} WHERE ${and([this.where, where])}`;
  }
}

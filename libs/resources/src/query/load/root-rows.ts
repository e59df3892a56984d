import type { Entity, Row } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import type { Cells } from '../../sql/send.js';
import { and, columns, join, NOTHING, raw, type Sql, sql, TRUE } from '../../sql/sql.js';
import { entitiesBehind, entitiesIn } from '../filter/condition.js';
import type { Matching, ReadPlan, SortTerm } from '../plan/read-plan.js';
import type { RowRules } from '../rules/row-rules.js';
import type { Late, RootBounds, RootValues } from './read-values.js';
import { lateRootSource, type RootForm } from './root-source.js';
import {
  type Layout,
  layoutOf,
  orderBy,
  rowReader,
  selectList,
  sortValue,
  TEXT_TYPE,
} from './select-list.js';

interface RootsForm extends Omit<RootForm, 'valuesDecidePlan'> {
  readonly mostRows: number;
  readonly isFiltered: boolean;
  readonly lock?: boolean | undefined;
}

/** How many roots there can be, as far as their keys tell. It is rounded up, so that lists of keys share statements. */
export function mostRootsOf({ within, where, keys }: RootBounds): number {
  const count = (!within && (where ? 1 : keys?.length)) || Infinity;
  return 2 ** Math.ceil(Math.log2(count));
}

interface Slice {
  readonly limit: Sql | number | undefined;
  readonly offset?: Sql | number | undefined;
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
  /** Whether one plan suits all reads of this form. Those of a list must also bind no value. */
  readonly isSteady: boolean;
  readonly isLocked: boolean;
  /** Reads the plan's `identity` from a row. */
  readonly identityOf: (cells: Cells) => Row;
  readonly sortValues: readonly Sql[];
  private readonly isSearch: boolean;
  private readonly list: readonly Sql[];
  private readonly alias: string;
  private readonly from: Sql;
  private readonly joinMatches: ((bestFirst: boolean) => Sql) | undefined;
  private readonly where: Sql;
  private readonly lock: Sql;

  constructor(
    rules: RowRules,
    readonly plan: ReadPlan,
    { via, unscoped, mostRows, isFiltered, lock = false }: RootsForm,
    late: Late,
    matching?: Matching,
  ) {
    const form = { via, unscoped, valuesDecidePlan: mostRows === Infinity };
    const { alias, linkAlias, from, where } = lateRootSource(rules, plan, form, late);
    const extras = Object.entries(matching?.extras ?? {});

    this.layout = layoutOf(plan);
    this.extras = extras.map(([name]) => name);
    this.types = [...this.layout.types, ...extras.map(() => TEXT_TYPE)];
    const takesAll = ({ rules, bounds, condition }: RootValues) =>
      !(bounds.keys ?? bounds.where ?? via ?? bounds.serverFilter) &&
      rules.condition(condition, alias) === TRUE;
    this.identityOf = rowReader(plan.identity, this.layout.columns);
    this.alias = alias;
    this.from = from;
    this.joinMatches =
      matching &&
      ((bestFirst) => late((values) => matching.join(alias, values.rules, bestFirst && takesAll(values))));
    this.where = where;
    this.mostRows = mostRows;
    this.isSearch = matching !== undefined;
    this.isSteady = !matching && (mostRows === Infinity || !isFiltered);
    this.isLocked = lock;
    this.lock = lock ? raw(` FOR UPDATE OF ${alias}`) : NOTHING;
    this.sortValues = plan.sort.map((term) => sortValue(rules, term, alias, linkAlias));
    this.list = [
      ...selectList(rules, plan, this.layout, alias, linkAlias),
      ...extras.map(([, extra]) => extra(alias, rules)),
    ];
  }

  /** The entities that decide which rows these are. Undefined if a rule keeps any of their rows from the caller. */
  openSources({ rules, bounds, condition }: RootValues): Entity[] | undefined {
    const { plan } = this;
    if (this.isSearch || bounds.serverFilter) return undefined;
    const via = bounds.within?.relation;
    const others = [...entitiesIn(condition), ...(via ? [via.source, ...entitiesBehind(via)] : [])];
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

  /** The keys of the rows from `offset` on, without a lock. */
  keys(offset: Sql): Sql {
    const { entity, sort, limit = null } = this.plan;
    const order = orderBy(sort, this.sortValues);
    return sql`SELECT ${columns(this.alias, entity.key)} ${this.source()}${order} LIMIT ${limit} OFFSET ${offset}`;
  }

  exists(where: Sql): Sql {
    return sql`EXISTS (SELECT 1 ${this.source(where)})`;
  }

  source(where?: Sql, bestFirst = false): Sql {
    const from = this.joinMatches ? sql`${this.from} ${this.joinMatches(bestFirst)}` : this.from;
    return sql`FROM ${from} WHERE ${and([this.where, where])}`;
  }
}

import type { Relation, Row } from '../catalog/entity.js';
import { and, join, NOTHING, raw, type Sql, sql, tableAs } from '../sql/sql.js';
import { matchesAny } from '../sql/value-sets.js';
import type { Ranking, ReadPlan } from './read-plan.js';
import type { RowRules } from './row-rules.js';
import { notDeletedSql } from './scope-sql.js';
import { type Layout, orderBy, selectList, sortValue } from './select-list.js';

/** What narrows the root rows of a read, besides its filter. */
export interface RootBounds {
  /** Only the rows with these primary keys. */
  readonly keys?: readonly Row[] | undefined;
  /** Only the related rows of this parent, given by its primary key. */
  readonly within?: { readonly relation: Relation; readonly parentKey: Row } | undefined;
  readonly ranking?: Ranking | undefined;
  /** Skip the root's default scope and find hooks, to return a row that was just written outside them. */
  readonly unscoped?: boolean | undefined;
}

/** The root rows of a read, which are paged and counted alone. */
export class RootRows {
  readonly sortValues: readonly Sql[];
  private readonly list: readonly Sql[];
  private readonly from: Sql;
  private readonly where: Sql;

  constructor(
    rules: RowRules,
    private readonly plan: ReadPlan,
    layout: Layout,
    { keys, within, ranking, unscoped }: RootBounds,
  ) {
    const { entity } = plan;
    const related = within && rules.related(within.relation);
    const alias = related?.alias ?? rules.alias();
    const linkAlias = related?.linkAlias ?? alias;

    let from = sql`${related?.from ?? tableAs(entity, alias)} ${ranking?.join(alias) ?? NOTHING}`;
    const conditions = [
      keys && matchesAny(entity, alias, entity.key, keys),
      rules.condition(plan.condition, alias),
    ];
    if (within && related) {
      const { source } = within.relation;
      const parent = rules.alias();
      from = sql`${tableAs(source, parent)}, ${from}`;
      conditions.push(
        matchesAny(source, parent, source.key, [within.parentKey]),
        rules.visible(source, parent),
      );
      conditions.push(rules.tie(within.relation, parent, related), related.where);
    } else {
      conditions.push(
        unscoped
          ? and([notDeletedSql(entity, alias), rules.allowed(entity, 'read', alias)])
          : rules.visible(entity, alias),
      );
    }

    this.from = from;
    this.where = and(conditions);
    this.sortValues = plan.sort.map((term) => sortValue(rules, term, alias, linkAlias));
    this.list = [
      ...selectList(rules, plan, layout, alias, linkAlias),
      ...Object.values(ranking?.extras ?? {}).map((extra) => extra(alias)),
    ];
  }

  count(): Sql {
    return sql`SELECT count(*) FROM ${this.from} WHERE ${this.where}`;
  }

  /** `also` is selected after the plan's own cells. */
  select({
    limit,
    offset,
    sort = this.plan.sort,
    also = [],
    where,
  }: {
    limit: number;
    offset?: number | undefined;
    sort?: ReadPlan['sort'];
    also?: readonly Sql[];
    where?: Sql;
  }): Sql {
    const skip = offset ? sql` OFFSET ${offset}` : raw('');
    return sql`SELECT ${join([...this.list, ...also])} FROM ${this.from} WHERE ${and([this.where, where])}${orderBy(sort, this.sortValues)} LIMIT ${limit}${skip}`;
  }

  exists(where: Sql): Sql {
    return sql`EXISTS (SELECT 1 FROM ${this.from} WHERE ${and([this.where, where])})`;
  }
}

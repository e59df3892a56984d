// Load: a plan becomes rows, level by level. The page of roots comes first, by offset or by cursor, and then each
// included relation in one statement. The rows are still lists of cells.
import type { Entity, Relation, Row } from '../../catalog/entity.js';
import type { Session } from '../../sql/session.js';
import { and, join, NOTHING, type Sql, sql, tableAs, TRUE } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import type { Matching, ReadPlan, SortTerm } from '../plan/read-plan.js';
import type { Related, RowRules } from '../rules/row-rules.js';
import { notDeletedSql } from '../rules/scope-sql.js';
import { type Layout, layoutOf, orderBy, selectList, sortValue } from './select-list.js';

/** What narrows the root rows of a read, besides its filter. */
export interface RootBounds {
  /** Only the rows with these primary keys. */
  readonly keys?: readonly Row[] | undefined;
  /** Only the related rows of this parent, given by its primary key. */
  readonly within?: { readonly relation: Relation; readonly parentKey: Row } | undefined;
  /** Skip the root's default scope and find hooks, to return a row that was just written outside them. */
  readonly unscoped?: boolean | undefined;
}

interface Slice {
  readonly limit: number;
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
  /** The number of a row's own cells. */
  readonly width: number;
  readonly sortValues: readonly Sql[];
  private readonly list: readonly Sql[];
  private readonly from: (bestFirst: boolean) => Sql;
  private readonly where: Sql;

  constructor(
    rules: RowRules,
    readonly plan: ReadPlan,
    { keys, within, unscoped }: RootBounds,
    matching?: Matching,
  ) {
    const { entity } = plan;
    const { alias, linkAlias, from, where } = within
      ? rowsWithin(rules, within.relation, within.parentKey)
      : allRows(rules, entity, unscoped);
    const extras = Object.entries(matching?.extras ?? {});

    this.layout = layoutOf(plan);
    this.extras = extras.map(([name]) => name);
    const filter = rules.condition(plan.condition, alias);
    const takesAll = !keys && !within && filter === TRUE;
    this.from = (bestFirst) =>
      matching ? sql`${from} ${matching.join(alias, rules, bestFirst && takesAll)}` : from;
    this.where = and([keys && matchesAny(entity, alias, entity.key, keys), filter, where]);
    this.sortValues = plan.sort.map((term) => sortValue(rules, term, alias, linkAlias));
    this.list = [
      ...selectList(rules, plan, this.layout, alias, linkAlias),
      ...extras.map(([, extra]) => extra(alias, rules)),
    ];
    this.width = this.list.length;
  }

  async count(session: Session): Promise<number> {
    const [cells] = await session.run(sql`SELECT count(*) ${this.source()}`);
    return Number(cells![0]);
  }

  select({ limit, offset, sort = this.plan.sort, also = [], where }: Slice): Sql {
    const order = orderBy(sort, this.sortValues);
    const skip = offset ? sql` OFFSET ${offset}` : NOTHING;
    const bestFirst = sort[0]?.subject.kind === 'rank' && sort[0].descending;
    return sql`SELECT ${join([...this.list, ...also])} ${this.source(where, bestFirst)}${order} LIMIT ${limit}${skip}`;
  }

  exists(where: Sql): Sql {
    return sql`EXISTS (SELECT 1 ${this.source(where)})`;
  }

  private source(where?: Sql, bestFirst = false): Sql {
    return sql`FROM ${this.from(bestFirst)} WHERE ${and([this.where, where])}`;
  }
}

function allRows(rules: RowRules, entity: Entity, unscoped: boolean | undefined): Related {
  const alias = rules.alias();
  const where = unscoped
    ? and([notDeletedSql(entity, alias), rules.allowed(entity, 'read', alias)])
    : rules.visible(entity, alias);
  return { alias, linkAlias: alias, from: tableAs(entity, alias), where };
}

function rowsWithin(rules: RowRules, relation: Relation, parentKey: Row): Related {
  const { source } = relation;
  const related = rules.related(relation);
  const parent = rules.alias();
  return {
    ...related,
    from: sql`${tableAs(source, parent)}, ${related.from}`,
    where: and([
      matchesAny(source, parent, source.key, [parentKey]),
      rules.visible(source, parent),
      rules.joinCondition(relation, parent, related),
      related.where,
    ]),
  };
}

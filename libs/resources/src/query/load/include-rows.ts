import type { Relation } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { extend } from '../../collections/extend.js';
import type { Cells } from '../../sql/send.js';
import { and, columns, join, raw, type Sql, sql, tableAs } from '../../sql/sql.js';
import { type Identity, identityOf } from '../../sql/values/compare-values.js';
import { ALWAYS, COUNT_TYPE } from '../filter/condition.js';
import type { IncludePlan } from '../plan/read-plan.js';
import { identifiesRows } from '../plan/unique-keys.js';
import type { Related, RowRules } from '../rules/row-rules.js';
import type { RowsStatement } from './allowance.js';
import { type IncludedLevel, type Level, typeTestAt } from './level.js';
import { boundKeys, holderOf, type ParentKeys } from './parent-keys.js';
import {
  FLAG_TYPE,
  holdsJoinKey,
  type Layout,
  layoutOf,
  orderBy,
  rowReader,
  selectList,
  sortValue,
  sourceFieldsOf,
} from './select-list.js';

/** The rows of one included relation, which one statement loads for all of their parents. */
export class IncludeRows {
  readonly layout: Layout;

  constructor(
    private readonly rules: RowRules,
    readonly plan: IncludePlan,
  ) {
    this.layout = layoutOf(plan);
  }

  statement(parents: ParentKeys): RowsStatement {
    const { via, limit } = this.plan;
    const types = [
      ...this.layout.types,
      ...(holdsJoinKey(via) ? [] : sourceFieldsOf(via).map(({ type }) => type)),
      ...(limit === undefined ? [] : [COUNT_TYPE, FLAG_TYPE]),
    ];
    const isByKey = via.kind === 'belongsTo' && identifiesRows(via.target, [via.targetField]);
    return {
      select: (most) => this.select(parents, most),
      types,
      limit: Infinity,
      mostRows: parents.most * (isByKey ? 1 : Math.max(limit ?? Infinity, 1)),
      shown: limit === 0 ? 0 : undefined,
      isSteady: parents.isSteady && this.plan.condition === ALWAYS,
    };
  }

  /** The keys of parents that are loaded already. */
  keysIn(parent: Level): ParentKeys {
    const { via } = this.plan;
    const distinct = new Map(this.joinKeysIn(parent).map((joinKey, index) => [joinKey, parent.rows[index]!]));
    distinct.delete(undefined);
    return boundKeys(via, [...distinct.values()].map(rowReader(sourceFieldsOf(via), parent.layout.columns)));
  }

  /** Pairs the statement's rows with their parents. */
  levelOf(parent: Level, loaded: readonly Cells[]): IncludedLevel {
    const { plan, layout } = this;
    const types = joinKeyTypes(plan.via);
    const positions = holdsJoinKey(plan.via)
      ? [layout.columns.indexOf(plan.via.targetField)]
      : types.map((_, index) => layout.width + index);
    const joinKeysOf = (rows: readonly Cells[]) => rows.map((cells) => joinKeyOf(types, positions, cells)!);
    const limited = plan.limit === undefined ? [] : loaded.filter((cells) => cells.at(-1) === true);
    const rows = plan.limit === 0 ? [] : loaded;
    return {
      plan,
      layout,
      rows,
      includes: [],
      parentJoinKeys: this.joinKeysIn(parent),
      joinKeys: joinKeysOf(rows),
      limited: new Set(joinKeysOf(limited)),
    };
  }

  private joinKeysIn({ layout, rows }: Level): (Identity | undefined)[] {
    const types = joinKeyTypes(this.plan.via);
    const positions = sourceFieldsOf(this.plan.via).map((field) => layout.columns.indexOf(field));
    const test = typeTestAt(layout, this.plan.via);
    return rows.map((cells) =>
      test === undefined || cells[test] === true ? joinKeyOf(types, positions, cells) : undefined,
    );
  }

  private select(parents: ParentKeys, mostRows: Sql): Sql {
    const { rules, plan, layout } = this;
    const { alias, linkAlias, from, where, joinKey } = this.relatedTo(parents);
    const list = join([
      ...selectList(rules, plan, layout, alias, linkAlias),
      ...(holdsJoinKey(plan.via) ? [] : [joinKey]),
    ]);
    const sortValues = plan.sort.map((term) => sortValue(rules, term, alias, linkAlias));
    const order = orderBy(plan.sort, sortValues);
    const source = sql`FROM ${from} WHERE ${and([where, rules.condition(plan.condition, alias)])}`;
    if (plan.limit === undefined) return sql`SELECT ${list} ${source}${order} LIMIT ${mostRows}`;

    // A window and not a lateral join, which would scan the table once for each parent when the key has no index.
    // Each row ends in whether it shows that the limit leaves rows out. Under a limit of 0, one row comes only for that.
    const place = raw('"(place)"');
    const leavesOut = sql`row_number() OVER siblings + lead(1, 1, 0) OVER siblings > ${plan.limit}`;
    const numbered = sql`SELECT ${list}, row_number() OVER siblings AS ${place}, ${leavesOut} ${source} WINDOW siblings AS (PARTITION BY ${joinKey}${order})`;
    return sql`SELECT * FROM (${numbered}) AS numbered WHERE ${place} <= ${Math.max(plan.limit, 1)} ORDER BY ${place} LIMIT ${mostRows}`;
  }

  private relatedTo(parents: ParentKeys): Related & { joinKey: Sql } {
    const { rules } = this;
    const { via, standing } = this.plan;
    const related = rules.related(via, standing);
    const isCustom = via.kind === 'custom';
    const holder = isCustom ? rules.alias() : related.linkAlias;
    const joined = isCustom ? rules.joinCondition(via, holder, related) : undefined;
    return extend(related, {
      from: isCustom ? sql`${tableAs(via.source, holder)}, ${related.from}` : related.from,
      where: and([parents.match(holder), joined, related.where]),
      joinKey: columns(holder, holderOf(via).fields),
    });
  }
}

/** Both sides are compared as the parent's key is, and without trailing spaces if either side is padded. */
function joinKeyTypes(via: Relation): FieldType[] {
  const { fields } = holderOf(via);
  return sourceFieldsOf(via).map(({ type }, index) => {
    const held = fields[index]!.type;
    return type.kind === 'text' && held.kind === 'text' && held.padded ? { ...type, padded: true } : type;
  });
}

function joinKeyOf(
  types: readonly FieldType[],
  positions: readonly number[],
  cells: Cells,
): Identity | undefined {
  if (types.length > 1) {
    return JSON.stringify(types.map((type, index) => identityOf(type, cells[positions[index]!])));
  }
  const value = cells[positions[0]!];
  return value === null ? undefined : identityOf(types[0]!, value);
}

import type { Entity, Field, Relation, Row } from '../../catalog/entity.js';
import { loadableFields, type RealTables } from '../../database/real-table.js';
import { tableInWrite } from '../../database/stale-tables.js';
import type { FindHooks } from '../../query/rules/find-hooks.js';
import type { RowRules, Standing } from '../../query/rules/row-rules.js';
import type { Session } from '../../sql/session.js';
import { and, columns, join, NOTHING, type Sql, sql, tableAs, tableName, TRUE } from '../../sql/sql.js';
import { limitSql, selectLocked } from './select-locked.js';

export interface RowSearch {
  readonly entity: Entity;
  /** The rows whose `by` fields equal those of one of `among`. Without them, `where` alone decides. */
  readonly by?: readonly Field[];
  readonly among?: readonly Row[];
  readonly where: (rules: RowRules, alias: string) => Sql;
  /** A further test, whose answer comes back with each row. */
  readonly flag?: ((rules: RowRules, alias: string) => Sql) | undefined;
  /** Other entities that `where` or `flag` reach, for their find hooks. */
  readonly reaches?: readonly Entity[];
  /** The rules that decide the rights, where they differ from those that find the rows. */
  readonly judge?: ((rules: RowRules) => RowRules) | undefined;
  /** Rows past this many are left out. */
  readonly most?: number | undefined;
  readonly lock: boolean;
  /** The rows are the links of a many-to-many, which a read shows to no `afterFind` hook. */
  readonly areLinks?: boolean;
  /** Searches with one name, `by` and `lock` differ only in `among`, so rows that were loaded ahead can serve them. */
  readonly name?: string | undefined;
}

/** A search as statements, the last of which gives the rows. */
export interface RowLoad {
  readonly statements: readonly Sql[];
  /** The columns with which each row starts. */
  readonly fields: readonly Field[];
  /** Three cells follow them, with the rights to read, update and delete. */
  readonly hasRights: boolean;
  /** Defined where the rows must still pass `afterFind` hooks. */
  readonly leftToHooks: Pick<Standing, 'scope'> | undefined;
}

interface Loader {
  readonly findHooks: FindHooks;
  readonly session: Session;
  readonly tables: RealTables;
}

/** Rows come in key order, which is also the order they are locked in. `picked` stands for `by` and `among`. */
export async function rowLoad(
  { findHooks, session, tables }: Loader,
  search: RowSearch,
  limit: number,
  picked: (alias: string) => Sql | undefined,
): Promise<RowLoad> {
  const { entity, flag, lock } = search;
  const rules = await findHooks.rules([entity, ...(search.reaches ?? [])]);
  const alias = rules.alias();
  const judge = search.judge?.(rules) ?? rules;
  const rights = (['read', 'update', 'delete'] as const).map((action) =>
    judge.allowed(entity, action, alias),
  );
  const hasRights = rights.some((right) => right !== TRUE);
  const table = await tableInWrite({ session, tables }, entity);
  const fields = loadableFields(entity, table);
  const list = join([
    columns(alias, fields),
    ...(hasRights ? rights : []),
    ...(flag ? [flag(rules, alias)] : []),
  ]);
  const where = and([picked(alias), search.where(rules, alias)]);
  const order = entity.key.length > 0 ? sql` ORDER BY ${columns(alias, entity.key)}` : NOTHING;
  const source = sql`${tableAs(entity, alias)} WHERE ${where}${order}`;
  const statements = lock
    ? selectLocked({ entity, table, alias, list, source, limit })
    : [sql`SELECT ${list} FROM ${source} LIMIT ${limitSql(limit)}`];
  return {
    statements,
    fields,
    hasRights,
    leftToHooks: search.areLinks ? undefined : rules.leftToHooks(alias),
  };
}

export function searchName(purpose: string, { source, name }: Relation): string {
  return `${purpose} of ${tableName(source)} ${source.name}.${name}`;
}

import type { Entity, Field, Relation, Row } from '../../catalog/entity.js';
import type { ParentGuard } from '../../database/missed-children.js';
import { loadableFields, type RealTables } from '../../database/real-table.js';
import { tableInWrite } from '../../database/stale-tables.js';
import { FLAG_TYPE } from '../../query/load/select-list.js';
import type { FindHooks } from '../../query/rules/find-hooks.js';
import type { RowRules, Standing } from '../../query/rules/row-rules.js';
import type { Session } from '../../sql/session.js';
import { and, columns, join, NOTHING, type Sql, sql, tableAs, tableName, TRUE } from '../../sql/sql.js';
import { type Meter, withinBytes } from './load-bytes.js';
import { limitSql, selectLocked } from './select-locked.js';

export interface RowSearch {
  readonly entity: Entity;
  /** The rows whose `by` fields equal those of one of `among`. Without them, `where` alone decides. */
  readonly by?: readonly Field[];
  readonly among?: readonly Row[];
  readonly where: (rules: RowRules, alias: string) => Sql;
  /** The rules and the alias with which the reader has written `where`. Its `afterFind` hooks are then the reader's too. */
  readonly source?: { readonly rules: RowRules; readonly alias: string };
  /** A further test, whose answer comes back with each row. */
  readonly flag?: ((rules: RowRules, alias: string) => Sql) | undefined;
  /** Other entities that `where` or `flag` reach, for their find hooks. */
  readonly reaches?: readonly Entity[];
  /** The rules that decide the rights, where they differ from those that find the rows. */
  readonly judge?: ((rules: RowRules) => RowRules) | undefined;
  /** Statements that lock other rows before these. */
  readonly locksFirst?: ((rules: RowRules, rows: Selected) => readonly Sql[]) | undefined;
  /** Rows past this many are left out. */
  readonly most?: number | undefined;
  readonly lock: boolean;
  /** The lock also keeps other rows from coming to point at these. */
  readonly holdsOffChildren?: boolean;
  /** The rows are the links of a many-to-many, which a read shows to no `afterFind` hook. */
  readonly areLinks?: boolean;
  /** Searches with one name, `by` and `lock` differ only in `among`, so rows that were loaded ahead can serve them. */
  readonly name?: string | undefined;
}

/** The rows of a search: all that stands between FROM and the end of a select, and their alias there. */
export interface Selected {
  readonly alias: string;
  readonly source: Sql;
}

/** A search as statements, the last of which gives the rows. */
export interface RowLoad {
  readonly statements: readonly Sql[];
  /** The columns with which each row starts. */
  readonly fields: readonly Field[];
  /** Three cells follow them, with the rights to read, update and delete. */
  readonly hasRights: boolean;
  readonly meter: Meter | undefined;
  /** Defined where the rows must still pass `afterFind` hooks. */
  readonly leftToHooks: Pick<Standing, 'scope'> | undefined;
}

interface Loader {
  readonly findHooks: FindHooks;
  readonly session: Session;
  readonly tables: RealTables;
  readonly parentGuard: ParentGuard;
  readonly byteLimit: number;
  readonly usedColumns: ((entity: Entity) => (field: Field) => boolean) | undefined;
}

/** Loads that are sent together cannot wait for each other's sizes, so each gets this part of the limit. */
const SHARE_IN_A_PIPELINE = 1 / 8;

/** Rows come in key order, which is also the order they are locked in. `picked` stands for `by` and `among`. */
export async function rowLoad(
  { findHooks, session, tables, parentGuard, byteLimit, usedColumns }: Loader,
  search: RowSearch,
  limit: number,
  picked: (alias: string) => Sql | undefined,
  mostBytes = byteLimit * SHARE_IN_A_PIPELINE,
): Promise<RowLoad> {
  const { entity, flag, lock, holdsOffChildren } = search;
  const rules = search.source?.rules ?? (await findHooks.rules([entity, ...(search.reaches ?? [])]));
  const alias = search.source?.alias ?? rules.alias();
  const judge = search.judge?.(rules) ?? rules;
  const rights = (['read', 'update', 'delete'] as const).map((action) =>
    judge.allowed(entity, action, alias),
  );
  const hasRights = rights.some((right) => right !== TRUE);
  const table = await tableInWrite({ session, tables }, entity);
  const loadable = loadableFields(entity, table);
  const fields = usedColumns ? loadable.filter(usedColumns(entity)) : loadable;
  const tests = [...(hasRights ? rights : []), ...(flag ? [flag(rules, alias)] : [])];
  const list = join([columns(alias, fields), ...tests]);
  const where = and([picked(alias), search.where(rules, alias)]);
  const order = entity.key.length > 0 ? sql` ORDER BY ${columns(alias, entity.key)}` : NOTHING;
  const source = sql`${tableAs(entity, alias)} WHERE ${where}${order}`;
  const guard = lock ? parentGuard.before(entity, table, alias, sql`${source} LIMIT ${limitSql(limit)}`) : {};
  const statements = lock
    ? selectLocked({ entity, table, alias, list, source, limit, holdsOffChildren, onlyIf: guard.onlyIf })
    : [sql`SELECT ${list} FROM ${source} LIMIT ${limitSql(limit)}`];
  const types = [...fields.map(({ type }) => type), ...tests.map(() => FLAG_TYPE)];
  const { select, meter } = withinBytes(statements.at(-1)!, types, mostRows(search, limit), mostBytes);
  const first = search.locksFirst?.(judge, { alias, source: sql`${source} LIMIT ${limitSql(limit)}` });
  return {
    statements: [...(first ?? []), ...(guard.check ? [guard.check] : []), ...statements.with(-1, select)],
    meter,
    fields,
    hasRights,
    leftToHooks: search.areLinks || search.source ? undefined : rules.leftToHooks(alias),
  };
}

function mostRows({ entity: { key }, by, among }: RowSearch, limit: number): number {
  const isByKey = among && key.length > 0 && key.every((field) => by?.includes(field));
  return isByKey ? Math.min(among.length, limit) : limit;
}

export function searchName(purpose: string, { source, name }: Relation): string {
  return `${purpose} of ${tableName(source)} ${source.name}.${name}`;
}

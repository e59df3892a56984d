// How the select of an include learns the keys of its parents: from an earlier part of its statement, or from us, where
// the parents came in an earlier statement.
import type { Entity, Field, Relation, Row } from '../../catalog/entity.js';
import { realColumn, type RealTables, type RealType } from '../../database/real-table.js';
import { serverReport } from '../../errors/database-failure.js';
import { columns, join, NOTHING, raw, type Sql, sql } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import type { RowsStatement } from './allowance.js';
import { typeTestAt } from './level.js';
import { rowsOfPart } from './one-statement.js';
import { cellAt } from './row-bytes.js';
import { type Layout, sourceFieldsOf } from './select-list.js';

export interface ParentKeys {
  /** How many there can be. */
  readonly most: number;
  /** The best plan does not depend on how many there are. */
  readonly isSteady: boolean;
  /** True for the rows of `alias`, which stands for the relation's holder, that have one of the keys. */
  readonly match: (alias: string) => Sql;
}

/** A column that is compared with the keys of an earlier part. */
export interface HolderColumn {
  /** Makes a parent's key fit for that. */
  readonly convert: (key: Sql) => Sql;
  readonly isArray: boolean;
  readonly leadsIndex: boolean;
}

/** The columns that are compared with the keys of a relation's parents. */
export function holderOf(via: Relation): { entity: Entity; fields: readonly Field[] } {
  if (via.kind === 'custom') return { entity: via.source, fields: via.source.key };
  if (via.kind === 'manyToMany') return { entity: via.through.entity, fields: [via.through.toSource] };
  return { entity: via.target, fields: [via.targetField] };
}

export function boundKeys(via: Relation, parents: readonly Row[]): ParentKeys {
  const { entity, fields } = holderOf(via);
  const sources = sourceFieldsOf(via);
  const held = parents.map((parent) =>
    Object.fromEntries(fields.map(({ name }, index) => [name, parent[sources[index]!.name]])),
  );
  return { most: parents.length, isSteady: false, match: (alias) => matchesAny(entity, alias, fields, held) };
}

/** The keys in the rows of the part at `place`. */
export function keysOfPart(
  place: number,
  layout: Layout,
  { mostRows, shown }: RowsStatement,
  via: Relation,
  holders: readonly HolderColumn[],
): ParentKeys {
  const most = Math.min(mostRows, shown ?? Infinity);
  const test = typeTestAt(layout, via);
  const keys = sourceFieldsOf(via).map((field, index) => {
    const cell = cellAt(layout.columns.indexOf(field));
    // The key of a parent of another type need not even fit the column.
    return holders[index]!.convert(
      test === undefined ? cell : sql`CASE WHEN ${cellAt(test)} THEN ${cell} END`,
    );
  });
  const limit = shown === undefined ? NOTHING : raw(` LIMIT ${shown}`);
  const select = sql`SELECT ${join(keys)} FROM ${rowsOfPart(place)}${limit}`;
  const direct = directTest(holders, select, most);
  const isAmong = direct ?? sql`IN (${select})`;
  const match = (alias: string) => sql`(${columns(alias, holderOf(via).fields)}) ${isAmong}`;
  return { most, isSteady: direct !== undefined, match };
}

/** The server plans and runs this in half the time of a join. Without an index, a list would take quadratic time. */
function directTest(holders: readonly HolderColumn[], select: Sql, most: number): Sql | undefined {
  const { isArray, leadsIndex } = holders[0]!;
  if (holders.length > 1 || isArray) return undefined;
  // A view, or a table without its constraint, can repeat a key.
  if (most === 1) return sql`= (SELECT * FROM (${select}) AS keys LIMIT 1)`;
  return leadsIndex ? sql`= ANY (ARRAY(${select}))` : undefined;
}

/** The real columns of a relation's holder. Undefined where the server might not pair keys as we do. */
export function holderColumns(
  via: Relation,
  tables: RealTables,
  namesTypes: boolean,
): HolderColumn[] | undefined {
  const { entity, fields } = holderOf(via);
  const holders = sourceFieldsOf(via).map((source, index) => {
    const given = realColumn(tables.get(via.source), source);
    const held = realColumn(tables.get(entity), fields[index]!);
    const convert = given && held && conversionOf(given.type, held.type, namesTypes);
    return convert && { convert, isArray: held.type.form === 'array', leadsIndex: held.leadsIndex };
  });
  return holders.every((holder) => holder !== undefined) ? holders : undefined;
}

const INT8_END = raw(String(2n ** 63n));

const isInteger = ({ name }: RealType) => /^int[248]$/.test(name);

function conversionOf(
  given: RealType,
  held: RealType,
  namesTypes: boolean,
): HolderColumn['convert'] | undefined {
  // A cast to text gives an address a mask that its output lacks.
  if (given.name === 'inet' && held.name !== 'inet') return undefined;
  // The holder's collation is the one that decides.
  const asText = (key: Sql) => sql`(${key})::text COLLATE "default"`;
  if (held.name === 'text' || held.name === 'varchar') return asText;
  const isSame = given.cast === held.cast && held.name !== 'bpchar';
  if (isSame || (isInteger(given) && isInteger(held))) return (key) => key;
  // As text, 7.00 would be no integer.
  if (given.name === 'numeric' && isInteger(held))
    return (key) =>
      sql`CASE WHEN ${key} = trunc(${key}) AND abs(${key}) < ${INT8_END} THEN (${key})::int8 END`;
  // The text of a moment is in the session's time zone, and we take a column without a zone as UTC.
  if ([given, held].some(({ name }) => name.startsWith('timestamp'))) return undefined;
  // A role may have no right to name the type.
  const canName = held.cast.startsWith('pg_catalog.') || namesTypes;
  return canName ? (key) => sql`(${asText(key)})::${raw(isInteger(held) ? 'int8' : held.cast)}` : undefined;
}

/** Whether a statement may have failed because a migration has given a key another type than it was compared as. */
export function mayBeOfStaleType(error: unknown): boolean {
  const [noSuchOperator, noSuchType] = ['42883', '42704'];
  return [noSuchOperator, noSuchType].includes(serverReport(error)?.code ?? '');
}

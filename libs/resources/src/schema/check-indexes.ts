import type { Connection, Entity, Field, KeyedRelation, Scope } from '../catalog/entity.js';
import { quoteName, tableName } from '../sql/sql.js';
import { columnList } from './ddl.js';
import { finding, type SchemaFinding } from './finding.js';
import { referencesOf } from './references.js';
import { type StoredIndex, storedName, type StoredTable } from './stored-tables.js';

/** An index that something relies on. */
interface Need {
  readonly entity: Entity;
  readonly fields: readonly Field[];
  readonly unique: boolean;
  /** Columns that have one value in the lookup, and so may be part of the index. */
  readonly fixed: readonly Field[];
  readonly reason: string;
}

export function checkIndexes(
  { entities }: Connection,
  tables: ReadonlyMap<Entity, StoredTable>,
): SchemaFinding[] {
  const relations = entities
    .flatMap((entity) => [...entity.relations.values()])
    .filter((relation) => relation.kind !== 'custom');
  const needs = [
    ...entities.filter((entity) => !entity.readOnly).flatMap(keyNeeds),
    ...relations.flatMap(matchNeed),
    ...relations.flatMap(loadNeed),
  ];

  // An index proposed for one need may serve a later one.
  const proposed: { entity: Entity; index: StoredIndex }[] = [];
  return needs.flatMap((need) => {
    const { entity, fields, unique } = need;
    const table = tables.get(entity);
    if (!table || table.isView) return [];
    const indexes = [
      ...table.indexes,
      ...proposed.flatMap((made) => (made.entity === entity ? made.index : [])),
    ];
    if (indexes.some((index) => serves(index, need))) return [];
    proposed.push({ entity, index: { columns: fields.map(storedName), unique, predicate: null } });
    return missingIndex(need);
  });
}

function keyNeeds(entity: Entity): Need[] {
  const unique = (owner: Entity, fields: readonly Field[], reason: string): Need => ({
    entity: owner,
    fields,
    unique: true,
    fixed: [],
    reason,
  });
  return [
    ...(entity.key.length > 0 ? [unique(entity, entity.key, `it is the key of ${entity.name}`)] : []),
    ...referencesOf(entity).map(({ field, target, targetField }) =>
      unique(target, [targetField], `${entity.name}.${field.name} refers to it`),
    ),
  ];
}

function matchNeed(relation: KeyedRelation): Need[] {
  const { source, name, target, matchBy, targetField, scope } = relation;
  if (matchBy.length === 0) return [];
  // Children are matched among those of one parent.
  const fields = relation.kind === 'owned' ? [...new Set([targetField, ...matchBy])] : matchBy;
  const fixed = scopeFields(target, scope);
  return [{ entity: target, fields, unique: true, fixed, reason: `${source.name}.${name} matches by it` }];
}

function loadNeed(relation: KeyedRelation): Need[] {
  const reason = `${relation.source.name}.${relation.name} is loaded by it`;
  const { entity, toSource, scope } =
    relation.kind === 'manyToMany'
      ? relation.through
      : { entity: relation.target, toSource: relation.targetField, scope: relation.scope };
  return [{ entity, fields: [toSource], unique: false, fixed: scopeFields(entity, scope), reason }];
}

function scopeFields(entity: Entity, scope: Scope | undefined): Field[] {
  return entity.columns.filter(({ name }) => Object.hasOwn(scope?.values ?? {}, name));
}

function serves(index: StoredIndex, need: Need): boolean {
  if (!coversAllRows(index, need)) return false;
  const [wanted, fixed] = [need.fields.map(storedName), need.fixed.map(storedName)];
  const free = index.columns.filter(
    (column) => column === null || wanted.includes(column) || !fixed.includes(column),
  );
  return need.unique
    ? index.unique && free.every((column) => column !== null && wanted.includes(column))
    : free[0] === wanted[0];
}

/** A partial index serves when it leaves out only rows that no lookup can find. */
function coversAllRows({ predicate }: StoredIndex, { entity, fields }: Need): boolean {
  if (predicate === null) return true;
  const tests = (field: Field, test: string) =>
    [storedName(field), quoteName(storedName(field))].map((column) => `${column} ${test}`);
  const harmless = [
    ...(entity.deletedAt ? tests(entity.deletedAt, 'IS NULL') : []),
    ...fields.flatMap((field) => tests(field, 'IS NOT NULL')),
  ];
  return predicate.split(' AND ').every((part) => harmless.includes(part.replace(/^\(+|\)+$/g, '')));
}

function missingIndex({ entity, fields, unique, fixed, reason }: Need): SchemaFinding {
  const columns = columnList([...new Set([...fields, ...(unique ? fixed : [])])]);
  const [kind, what, create] = unique
    ? (['missing_unique_index', 'unique index', 'CREATE UNIQUE INDEX'] as const)
    : (['missing_index', 'index', 'CREATE INDEX'] as const);
  return finding(kind, entity, fields.at(-1)?.name, `(${columns}) has no ${what}, but ${reason}.`, [
    `${create} ON ${tableName(entity)} (${columns})`,
  ]);
}

import type { Connection, Entity, Field, KeyedRelation, Scope } from '../catalog/entity.js';
import { storedName } from '../database/real-table.js';
import { quoteName, tableName } from '../sql/sql.js';
import { columnList } from './ddl.js';
import { finding } from './finding.js';
import { referencesOf } from './references.js';
import type { StoredIndex, StoredTable } from './stored-tables.js';
import { obstacleIf, partOf, type Suggestion, uniqueIndexOf } from './suggestions.js';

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
): Suggestion[] {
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
  const isUnmet = (need: Need) => {
    const table = tables.get(need.entity);
    if (!table || table.isView || table.isForeign) return false;
    const planned = proposed.flatMap(({ entity, index }) => (entity === need.entity ? index : []));
    return ![...table.indexes, ...planned].some((index) => serves(index, need));
  };
  const missing = needs.flatMap((need) => {
    const { entity, fields, unique } = need;
    if (!isUnmet(need)) return [];
    proposed.push({ entity, index: { columns: fields.map(storedName), unique, predicate: null } });
    return missingIndex(need, tables.get(entity)!);
  });
  const ambiguous = relations.filter(
    ({ kind, source, sourceField }) =>
      kind !== 'belongsTo' &&
      isUnmet({ entity: source, fields: [sourceField], unique: true, fixed: [], reason: '' }),
  );
  return [...missing, ...ambiguous.map(ambiguousSourceKey)];
}

/** No index is suggested: such a column is most often half of a key, and is meant to repeat. */
function ambiguousSourceKey({ source, name, sourceField, target }: KeyedRelation): Suggestion {
  const message =
    `Its source key "${sourceField.name}" is not unique, so ${source.name} rows that share a value share their ` +
    `${target.name} rows, and a write that would take them from another is refused. Join by a unique column, or use @JoinOn to only read it.`;
  return finding('ambiguous_source_key', source, name, message, []);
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

function missingIndex(
  { entity, fields, unique, fixed, reason }: Need,
  { partitionKey }: StoredTable,
): Suggestion {
  const indexed = [...new Set([...fields, ...(unique ? fixed : [])])];
  const columns = columnList(indexed);
  const [kind, what, create] = unique
    ? (['missing_unique_index', 'unique index', 'CREATE UNIQUE INDEX'] as const)
    : (['missing_index', 'index', 'CREATE INDEX'] as const);
  const message = `(${columns}) has no ${what}, but ${reason}.`;
  const found = {
    ...finding(kind, entity, fields.at(-1)?.name, message, [
      `${create} ON ${tableName(entity)} (${columns})`,
    ]),
    needs: indexed.map((field) => partOf(entity, field)),
  };
  if (!unique) return found;
  const repeats = `EXISTS (SELECT FROM ${tableName(entity)} WHERE (${columns}) IS NOT NULL GROUP BY ${columns} HAVING count(*) > 1)`;
  return {
    ...found,
    obstacles: [
      ...obstacleIf(
        partitionKey.some((column) => !indexed.some((field) => storedName(field) === column)),
        'On a partitioned table, it would have to hold the partition key too.',
      ),
      { reason: 'Some stored rows share their values.', when: repeats },
    ],
    makes: [uniqueIndexOf(entity, indexed)],
  };
}

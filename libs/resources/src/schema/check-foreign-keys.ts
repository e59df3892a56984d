import type { Entity } from '../catalog/entity.js';
import { storedName } from '../database/real-table.js';
import { quoteName, tableName } from '../sql/sql.js';
import { columnList } from './ddl.js';
import { finding } from './finding.js';
import { type Reference, referencesOf } from './references.js';
import { actions, type StoredForeignKey, type StoredTable } from './stored-tables.js';
import { type Obstacle, obstacleIf, partOf, type Suggestion, uniqueIndexOf } from './suggestions.js';

export function checkForeignKeys(tables: ReadonlyMap<Entity, StoredTable>): Suggestion[] {
  return [...tables].flatMap(([entity, table]) =>
    referencesOf(entity).flatMap((reference) => {
      const target = tables.get(reference.target);
      if (!target || [target, table].some(({ isView, isForeign }) => isView || isForeign)) return [];
      const stored = table.foreignKeys.filter(
        (key) => key.targetId === target.id && enforces(key, reference),
      );
      if (stored.length === 0) return missingKey(entity, table, reference, target);
      return [
        ...(stored.some(({ isValid }) => isValid)
          ? []
          : [uncheckedKey(entity, reference, stored.find(({ isEnforced }) => isEnforced) ?? stored[0]!)]),
        ...stored.flatMap((key) => otherActions(entity, table, reference, key) ?? []),
      ];
    }),
  );
}

/** Sequelize cannot declare a composite constraint, so one that includes the pair of columns counts. */
function enforces(key: StoredForeignKey, { field, targetField }: Reference): boolean {
  return key.targetColumns[key.columns.indexOf(storedName(field))] === storedName(targetField);
}

function missingKey(
  entity: Entity,
  table: StoredTable,
  reference: Reference,
  targetTable: StoredTable,
): Suggestion {
  const { field, target, targetField } = reference;
  const constraint = constraintSql(reference, [field.column], [targetField.column]);
  const message = `It has no foreign key to ${tableName(target)}.`;
  const unique = targetTable.indexes.filter(
    ({ unique, columns }) => unique && columns.join() === storedName(targetField),
  );
  return {
    ...finding('missing_foreign_key', entity, field.name, message, [
      `ALTER TABLE ${tableName(entity)} ADD ${constraint}`,
    ]),
    obstacles: [
      ...obstacleIf(
        unique.length > 0 && unique.every(({ predicate }) => predicate !== null),
        'A partial index cannot serve as its target.',
      ),
      ...actionObstacles(table, [storedName(field)], reference),
      danglingValues(entity, target, [field.column], [targetField.column]),
    ],
    needs: [partOf(entity, field), partOf(target, targetField), uniqueIndexOf(target, [targetField])],
  };
}

function uncheckedKey(entity: Entity, { field, target }: Reference, key: StoredForeignKey): Suggestion {
  const name = quoteName(key.name);
  const [kind, fault, change] = key.isEnforced
    ? ([
        'foreign_key_not_valid',
        'NOT VALID, so older rows may break it',
        `VALIDATE CONSTRAINT ${name}`,
      ] as const)
    : ([
        'missing_foreign_key',
        'NOT ENFORCED, so it neither checks nor cascades',
        `ALTER CONSTRAINT ${name} ENFORCED`,
      ] as const);
  return {
    ...finding(kind, entity, field.name, `The foreign key ${name} to ${tableName(target)} is ${fault}.`, [
      `ALTER TABLE ${tableName(entity)} ${change}`,
    ]),
    obstacles: [
      ...obstacleIf(key.isInherited, 'It belongs to the parent table.'),
      danglingValues(entity, target, key.columns, key.targetColumns),
    ],
  };
}

function danglingValues(
  entity: Entity,
  target: Entity,
  columns: readonly string[],
  targetColumns: readonly string[],
): Obstacle {
  const row = (alias: string, names: readonly string[]) =>
    `(${names.map((name) => `${alias}.${quoteName(name)}`).join(', ')})`;
  const [held, named] = [row('h', columns), row('n', targetColumns)];
  return {
    reason: 'Some stored values name no row there.',
    when: `EXISTS (SELECT FROM ${tableName(entity)} h WHERE ${held} IS NOT NULL AND NOT EXISTS (SELECT FROM ${tableName(target)} n WHERE ${named} = ${held}))`,
  };
}

function actionObstacles(
  table: StoredTable,
  columns: readonly string[],
  { onDelete, onUpdate }: Reference,
): Obstacle[] {
  const isGenerated = table.columns.some(({ name, isGenerated }) => isGenerated && columns.includes(name));
  const writesKey = /^SET/.test(onDelete) || /^(SET|CASCADE)/.test(onUpdate);
  return obstacleIf(isGenerated && writesKey, 'No action can write a generated column.');
}

function otherActions(
  entity: Entity,
  table: StoredTable,
  reference: Reference,
  key: StoredForeignKey,
): Suggestion | undefined {
  const differences = [
    ['ON DELETE', actions[key.onDelete], reference.onDelete],
    ['ON UPDATE', actions[key.onUpdate], reference.onUpdate],
  ]
    .filter(([, stored, declared]) => stored !== declared)
    .map(([event, stored, declared]) => `${event} ${stored} where the entity has ${declared}`);
  if (differences.length === 0) return undefined;

  const name = quoteName(key.name);
  const timing = key.deferrable ? ` DEFERRABLE INITIALLY ${key.deferred ? 'DEFERRED' : 'IMMEDIATE'}` : '';
  const constraint = constraintSql(reference, key.columns, key.targetColumns) + timing;
  const message = `The foreign key ${name} has ${differences.join(', and ')}.`;
  const replace = `ALTER TABLE ${tableName(entity)} DROP CONSTRAINT ${name}, ADD CONSTRAINT ${name} ${constraint}`;
  return {
    ...finding('foreign_key_action', entity, reference.field.name, message, [replace]),
    obstacles: [
      ...obstacleIf(key.isInherited, 'It belongs to the parent table.'),
      ...actionObstacles(table, key.columns, reference),
      ...(key.isValid ? [] : [danglingValues(entity, reference.target, key.columns, key.targetColumns)]),
    ],
  };
}

function constraintSql(
  { target, onDelete, onUpdate }: Reference,
  columns: readonly string[],
  targetColumns: readonly string[],
): string {
  const list = (names: readonly string[]) => columnList(names.map((column) => ({ column })));
  return `FOREIGN KEY (${list(columns)}) REFERENCES ${tableName(target)} (${list(targetColumns)}) ON DELETE ${onDelete} ON UPDATE ${onUpdate}`;
}

import type { Entity } from '../catalog/entity.js';
import { quoteName, tableName } from '../sql/sql.js';
import { columnList } from './ddl.js';
import { finding, type SchemaFinding } from './finding.js';
import { type Reference, referencesOf } from './references.js';
import { actions, type StoredForeignKey, storedName, type StoredTable } from './stored-tables.js';

export function checkForeignKeys(tables: ReadonlyMap<Entity, StoredTable>): SchemaFinding[] {
  return [...tables].flatMap(([entity, table]) =>
    referencesOf(entity).flatMap((reference) => {
      const target = tables.get(reference.target);
      if (!target || target.isView || table.isView) return [];
      const stored = table.foreignKeys.filter(
        (key) => key.targetId === target.id && enforces(key, reference),
      );
      if (stored.length === 0) return missingKey(entity, reference);
      return stored.flatMap((key) => otherActions(entity, reference, key) ?? []);
    }),
  );
}

/** Sequelize cannot declare a composite constraint, so one that includes the pair of columns counts. */
function enforces(key: StoredForeignKey, { field, targetField }: Reference): boolean {
  return key.targetColumns[key.columns.indexOf(storedName(field))] === storedName(targetField);
}

function missingKey(entity: Entity, reference: Reference): SchemaFinding {
  const { field, target, targetField } = reference;
  const constraint = constraintSql(reference, [field.column], [targetField.column]);
  return finding(
    'missing_foreign_key',
    entity,
    field.name,
    `It has no foreign key to ${tableName(target)}.`,
    [`ALTER TABLE ${tableName(entity)} ADD ${constraint}`],
  );
}

function otherActions(
  entity: Entity,
  reference: Reference,
  key: StoredForeignKey,
): SchemaFinding | undefined {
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
  return finding('foreign_key_action', entity, reference.field.name, message, [
    `ALTER TABLE ${tableName(entity)} DROP CONSTRAINT ${name}, ADD CONSTRAINT ${name} ${constraint}`,
  ]);
}

function constraintSql(
  { target, onDelete, onUpdate }: Reference,
  columns: readonly string[],
  targetColumns: readonly string[],
): string {
  const list = (names: readonly string[]) => columnList(names.map((column) => ({ column })));
  return `FOREIGN KEY (${list(columns)}) REFERENCES ${tableName(target)} (${list(targetColumns)}) ON DELETE ${onDelete} ON UPDATE ${onUpdate}`;
}

import type { Entity, Field } from '../catalog/entity.js';
import { quoteName, tableName } from '../sql/sql.js';
import { checkType } from './check-type.js';
import { addColumn, alterColumn } from './ddl.js';
import { type DeclaredTypes, typeImpliesNotNull } from './declared-types.js';
import { finding, type SchemaFinding } from './finding.js';
import { type StoredColumn, storedName, type StoredTable } from './stored-tables.js';

export function checkColumns(entity: Entity, table: StoredTable, types: DeclaredTypes): SchemaFinding[] {
  const findings = entity.columns.flatMap((field) => {
    const stored = table.columns.find(({ name }) => name === storedName(field));
    if (!stored) return missingColumn(entity, field, table, types);
    // A view's types follow from its query, and PostgreSQL calls all its columns nullable.
    if (table.isView) return [];
    return [
      checkType(entity, field, stored, types) ?? [],
      checkNullability(entity, field, stored) ?? [],
    ].flat();
  });
  return [...findings, ...unmappedRequiredColumns(entity, table)];
}

function missingColumn(
  entity: Entity,
  field: Field,
  table: StoredTable,
  types: DeclaredTypes,
): SchemaFinding {
  const message = `${tableName(entity)} has no column ${quoteName(field.column)}.`;
  // Only its author knows the query of a view that was made elsewhere.
  const statements = table.isView
    ? [`/* Add ${quoteName(field.column)} to the definition of ${tableName(entity)}. */`]
    : addColumn(entity, field, types);
  return finding('missing_column', entity, field.name, message, statements);
}

function checkNullability(entity: Entity, field: Field, stored: StoredColumn): SchemaFinding | undefined {
  const required = !field.nullable || field.autoIncrement || typeImpliesNotNull(field);
  if (required === stored.notNull || stored.inPrimaryKey) return undefined;
  const [message, change] = required
    ? ['The entity forbids null, but the column allows it.', 'SET NOT NULL']
    : ['The entity allows null, but the column is NOT NULL.', 'DROP NOT NULL'];
  return finding('nullability', entity, field.name, message, [alterColumn(entity, field, change)]);
}

/** Columns that no entity maps are the application's own business, unless they make every insert fail. */
function unmappedRequiredColumns(entity: Entity, table: StoredTable): SchemaFinding[] {
  const mapped = entity.connection.entities
    .filter((other) => tableName(other) === tableName(entity))
    .flatMap((other) => other.columns.map(storedName));
  return table.columns
    .filter((stored) => stored.notNull && !stored.fillsItself && !stored.inPrimaryKey)
    .filter(({ name }) => !mapped.includes(name))
    .map(({ name }) =>
      finding(
        'nullability',
        entity,
        undefined,
        `The column ${quoteName(name)} is NOT NULL without a default, and no attribute maps it, so inserts fail.`,
        [alterColumn(entity, { column: name }, 'DROP NOT NULL')],
      ),
    );
}

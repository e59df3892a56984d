import type { Entity, Field } from '../catalog/entity.js';
import { storedName } from '../database/real-table.js';
import { quoteName, tableName } from '../sql/sql.js';
import { checkType } from './check-type.js';
import { addColumn, alterColumn, lacksValueForOldRows, typeObstacles } from './ddl.js';
import { type DeclaredTypes, typeImpliesNotNull } from './declared-types.js';
import { finding } from './finding.js';
import type { StoredColumn, StoredTable } from './stored-tables.js';
import { obstacleIf, partOf, type Suggestion } from './suggestions.js';

export function checkColumns(entity: Entity, table: StoredTable, types: DeclaredTypes): Suggestion[] {
  const findings = entity.columns.flatMap((field) => {
    const stored = table.columns.find(({ name }) => name === storedName(field));
    if (!stored) return missingColumn(entity, field, table, types);
    // A view's types follow from its query, and PostgreSQL calls all its columns nullable.
    if (table.isView || table.isForeign) return [];
    return [
      checkType(entity, field, table, stored, types) ?? [],
      checkNullability(entity, field, stored) ?? [],
    ].flat();
  });
  return [...findings, ...unmappedRequiredColumns(entity, table)];
}

function missingColumn(entity: Entity, field: Field, table: StoredTable, types: DeclaredTypes): Suggestion {
  const message = `${tableName(entity)} has no column ${quoteName(field.column)}.`;
  // Only its author knows the query of a view that was made elsewhere.
  const statements = table.isView
    ? [`/* Add ${quoteName(field.column)} to the definition of ${tableName(entity)}. */`]
    : addColumn(entity, field, types);
  const found = finding('missing_column', entity, field.name, message, statements);
  if (table.isView) return found;
  const unfilled = {
    reason: 'The stored rows need a value for it.',
    when: `EXISTS (SELECT FROM ${tableName(entity)})`,
  };
  return {
    ...found,
    obstacles: [...typeObstacles(field, types), ...(lacksValueForOldRows(entity, field) ? [unfilled] : [])],
    makes: [partOf(entity, field)],
  };
}

function checkNullability(entity: Entity, field: Field, stored: StoredColumn): Suggestion | undefined {
  const required = !field.nullable || field.autoIncrement || typeImpliesNotNull(field);
  if (required === stored.notNull || stored.inPrimaryKey) return undefined;
  // Such a column is never null, whatever the entity would allow.
  if (stored.isIdentity || (stored.isGenerated && stored.notNull)) return undefined;
  const hasNulls = `EXISTS (SELECT FROM ${tableName(entity)} WHERE ${quoteName(field.column)} IS NULL)`;
  const [message, change] = required
    ? ['The entity forbids null, but the column allows it.', 'SET NOT NULL']
    : ['The entity allows null, but the column is NOT NULL.', 'DROP NOT NULL'];
  return {
    ...finding('nullability', entity, field.name, message, [alterColumn(entity, field, change)]),
    obstacles: required
      ? [{ reason: 'Some stored rows have no value in it.', when: hasNulls }]
      : obstacleIf(stored.isInherited, 'It has that from its parent table.'),
  };
}

/** Columns that no entity maps are the application's own business, unless they make every insert fail. */
function unmappedRequiredColumns(entity: Entity, table: StoredTable): Suggestion[] {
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

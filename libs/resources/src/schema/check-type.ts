import type { Entity, Field } from '../catalog/entity.js';
import { quoteName } from '../sql/sql.js';
import { alterColumn, createType, defaultSql, literal } from './ddl.js';
import { type DeclaredTypes, enumOf, typeName } from './declared-types.js';
import { finding, type SchemaFinding } from './finding.js';
import type { StoredColumn } from './stored-tables.js';

export function checkType(
  entity: Entity,
  field: Field,
  stored: StoredColumn,
  types: DeclaredTypes,
): SchemaFinding | undefined {
  const declaredEnum = enumOf(field);
  if (declaredEnum && stored.enum && (field.type.kind === 'array') === (stored.category === 'A')) {
    return checkLabels(entity, field, declaredEnum.values, stored.enum);
  }
  const declared = types.get(typeName(field));
  if (declared?.type === stored.type) return undefined;

  const wanted = declaredEnum ? 'an enum' : (declared?.type ?? typeName(field));
  const message = `The entity declares ${wanted}, but the column is ${stored.type}.`;
  const statements = [...createType(field, types), ...convert(entity, field, stored, declared)];
  return finding('column_type', entity, field.name, message, statements);
}

/** An enum's name does not matter, and neither do labels that the entity no longer writes. */
function checkLabels(
  entity: Entity,
  field: Field,
  values: readonly string[],
  { name, labels }: NonNullable<StoredColumn['enum']>,
): SchemaFinding | undefined {
  const missing = values.filter((value) => !labels.includes(value));
  if (missing.length === 0) return undefined;
  const statements = missing.map((value) => {
    const next = values.slice(values.indexOf(value)).find((later) => labels.includes(later));
    const position = next === undefined ? '' : ` BEFORE ${literal(next)}`;
    return `ALTER TYPE ${name} ADD VALUE IF NOT EXISTS ${literal(value)}${position}`;
  });
  const message = `The enum ${name} lacks ${missing.map(literal).join(', ')}.`;
  return finding('column_type', entity, field.name, message, statements);
}

const [NUMBERS, STRINGS, DATES] = ['N', 'S', 'D'];

function convert(
  entity: Entity,
  field: Field,
  stored: StoredColumn,
  declared: { type: string; category: string } | undefined,
): string[] {
  const type = typeName(field);
  const column = quoteName(field.column);
  const retype = (using?: string) =>
    alterColumn(entity, field, `TYPE ${type}${using ? ` USING ${using}` : ''}`);

  // Without this, the zone of whichever session runs the statement would shift the values.
  if (declared?.type.startsWith('timestamp') && stored.type.startsWith('timestamp')) {
    const zoneChanges = declared.type.includes('without') !== stored.type.includes('without');
    return [retype(zoneChanges ? `${column} AT TIME ZONE 'UTC'` : undefined)];
  }
  if (declared?.category === stored.category && [NUMBERS, STRINGS, DATES].includes(stored.category)) {
    const widensSequence = stored.sequence && field.type.kind === 'bigint';
    return [retype(), ...(widensSequence ? [`ALTER SEQUENCE ${stored.sequence} AS bigint`] : [])];
  }

  // A cast to VARCHAR(n) cuts long values short in silence, whereas assigning them fails.
  const { kind } = field.type.kind === 'array' ? field.type.element : field.type;
  const text = field.type.kind === 'array' ? 'text[]' : 'text';
  const value =
    field.type.kind === 'array' && stored.category !== 'A' ? `array_remove(ARRAY[${column}], NULL)` : column;
  const fallback = defaultSql(entity, field);
  return [
    ...(stored.fillsItself ? [alterColumn(entity, field, 'DROP DEFAULT')] : []),
    retype(kind === 'text' ? `${value}::${text}` : `${value}::${text}::${type}`),
    ...(fallback === undefined ? [] : [alterColumn(entity, field, `SET DEFAULT ${fallback}`)]),
  ];
}

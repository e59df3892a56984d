import type { Entity, Field } from '../catalog/entity.js';
import { quoteCode, quoteText } from '../sql/quote-text.js';
import { quoteName, tableName } from '../sql/sql.js';
import { alterColumn, createType, defaultSql, typeObstacles } from './ddl.js';
import { type DeclaredTypes, enumOf, typeName } from './declared-types.js';
import { finding, type SchemaFinding } from './finding.js';
import type { StoredColumn, StoredTable } from './stored-tables.js';
import { obstacleIf, partOf, type Suggestion } from './suggestions.js';

export function checkType(
  entity: Entity,
  field: Field,
  table: StoredTable,
  stored: StoredColumn,
  types: DeclaredTypes,
): Suggestion | undefined {
  const declaredEnum = enumOf(field);
  if (declaredEnum && stored.enum && (field.declaredType.kind === 'array') === (stored.category === 'A')) {
    return checkLabels(entity, field, declaredEnum.values, stored.enum);
  }
  const declared = types.get(typeName(field));
  if (declared?.type === stored.type || (field.typeIsInferred && suitsProperty(field, stored)))
    return undefined;

  const wanted = declaredEnum ? 'an enum' : (declared?.type ?? typeName(field));
  const message = `The entity declares ${wanted}, but the column is ${stored.type}.`;
  const statements = [...createType(field, types), ...convert(entity, field, stored, declared)];
  const conversion = isAssignable(stored, declared) ? undefined : convertedValue(field, stored);
  const cast =
    stored.category === NUMBERS && declared ? `${quoteName(field.column)}::${declared.type}` : undefined;
  const tried = conversion ?? cast;
  const { usedBy, constrainedBy, isIdentity, isGenerated } = stored;
  return {
    ...finding('column_type', entity, field.name, message, statements),
    obstacles: [
      ...typeObstacles(field, types),
      ...obstacleIf(usedBy, `Its type cannot change while the ${usedBy} uses it.`),
      ...obstacleIf(table.partitionKey.includes(stored.name), 'The table is partitioned by it.'),
      ...obstacleIf(stored.isInherited, 'It has its type from its parent table.'),
      ...obstacleIf(conversion && constrainedBy, `The ${constrainedBy} has to change with it.`),
      ...obstacleIf(
        isIdentity
          ? !['integer', 'bigint'].includes(field.declaredType.kind)
          : isGenerated && statements.some((text) => text.includes(' USING ')),
        'The database makes its values.',
      ),
      ...(tried
        ? [
            {
              reason: 'Some stored values do not fit that type.',
              when: `(SELECT count(${tried}) < 0 FROM ${tableName(entity)})`,
            },
          ]
        : []),
    ],
    makes: [partOf(entity, field)],
  };
}

/** A bare `number` or `string` names no type, and converting the column to the inferred one could only lose something. */
function suitsProperty({ declaredType: { kind } }: Field, { type, category }: StoredColumn): boolean {
  if (kind === 'text') return category === STRINGS || type === 'uuid';
  return (
    (kind === 'integer' || kind === 'bigint') && /^(smallint|integer|bigint|numeric|real|double)/.test(type)
  );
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
    const position = next === undefined ? '' : ` BEFORE ${quoteText(next)}`;
    return `ALTER TYPE ${name} ADD VALUE IF NOT EXISTS ${quoteText(value)}${position}`;
  });
  const message = `The enum ${name} lacks ${missing.map(quoteText).join(', ')}.`;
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
    if (declared.category === DATES && stored.category === DATES)
      return [retype(zoneChanges ? `${column} AT TIME ZONE 'UTC'` : undefined)];
    if (declared.category === stored.category) return [zoneChanges ? inUtc(retype()) : retype()];
  }
  if (isAssignable(stored, declared)) {
    const widensSequence = stored.sequence && field.declaredType.kind === 'bigint';
    return [retype(), ...(widensSequence ? [`ALTER SEQUENCE ${stored.sequence} AS bigint`] : [])];
  }

  const fallback = defaultSql(entity, field);
  const conversion = retype(convertedValue(field, stored));
  const hasMoments = [declared, stored].every((side) => side?.type.startsWith('timestamp'));
  return [
    ...(stored.fillsItself ? [alterColumn(entity, field, 'DROP DEFAULT')] : []),
    hasMoments ? inUtc(conversion) : conversion,
    ...(fallback === undefined ? [] : [alterColumn(entity, field, `SET DEFAULT ${fallback}`)]),
  ];
}

/** An array has no AT TIME ZONE, and USING takes no subquery. */
function inUtc(statement: string): string {
  const body = `SET LOCAL TimeZone = 'UTC'; ${statement}; PERFORM set_config('TimeZone', zone, true);`;
  return `DO ${quoteCode(`DECLARE zone text := current_setting('TimeZone'); BEGIN ${body} END`)}`;
}

/** Whether PostgreSQL converts the values by itself. It makes no date of a time of day, and no float of money. */
function isAssignable(
  stored: StoredColumn,
  declared: { type: string; category: string } | undefined,
): boolean {
  const familyOf = ({ type, category }: { type: string; category: string }) =>
    /^(time(?!stamp)|money)/.exec(type)?.[0] ?? category;
  return (
    declared !== undefined &&
    [NUMBERS, STRINGS, DATES].includes(stored.category) &&
    familyOf(declared) === familyOf(stored)
  );
}

function convertedValue(field: Field, stored: StoredColumn): string {
  const type = field.declaredType;
  const column = quoteName(field.column);
  if (stored.type === 'money' && (type.kind === 'decimal' || type.kind === 'float'))
    return `${column}::numeric`;
  if (stored.type === 'boolean' && type.kind === 'integer') return `${column}::integer`;
  const value =
    type.kind === 'array' && stored.category !== 'A' ? `array_remove(ARRAY[${column}], NULL)` : column;
  const asText = `${value}::${type.kind === 'array' ? 'text[]' : 'text'}`;
  // A cast to VARCHAR(n) cuts long values short in silence, whereas assigning them fails.
  return (type.kind === 'array' ? type.element : type).kind === 'text'
    ? asText
    : `${asText}::${typeName(field)}`;
}

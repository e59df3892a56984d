import type { Entity, Field, Row } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';

/** A value of a field's type that is not falsy, and that neither a mask nor a cut would leave whole. */
function sampleOf(type: FieldType): unknown {
  switch (type.kind) {
    case 'integer':
      return 12_345;
    case 'float':
      return 1234.5;
    case 'bigint':
    case 'decimal':
      return '12345';
    case 'boolean':
      return true;
    case 'enum':
      return type.values[0];
    case 'timestamp':
      return new Date('2001-02-03T04:05:06.789Z');
    case 'date':
      return '2001-02-03';
    case 'binary':
      return Buffer.from('sample');
    case 'json':
    case 'hstore':
      return { sample: 'value' };
    case 'array':
      return [sampleOf(type.element)];
    default:
      return 'sample.text.1234567890@example.com';
  }
}

/** The other values that code is likely to tell from the sample. */
export function alternativesOf({ type, nullable }: Field): unknown[] {
  const others = type.kind === 'enum' ? type.values.slice(1) : type.kind === 'boolean' ? [false] : [];
  return nullable ? [...others, null] : [...others];
}

export function sampleRow(entity: Entity): Row {
  return Object.fromEntries([...entity.fields.values()].map(({ name, type }) => [name, sampleOf(type)]));
}

/** A sample whose JSON columns have these keys, two levels deep, so that taking one out of them shows. */
export function sampleWithKeys(entity: Entity, keys: readonly string[]): Row {
  const each = (value: () => unknown) => Object.fromEntries([...new Set(keys)].map((key) => [key, value()]));
  const documents = entity.columns.filter(({ type }) => type.kind === 'json' || type.kind === 'hstore');
  return {
    ...sampleRow(entity),
    ...Object.fromEntries(documents.map(({ name }) => [name, each(() => each(() => 'value'))])),
  };
}

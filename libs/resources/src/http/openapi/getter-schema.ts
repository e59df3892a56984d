import type { Entity, Field } from '../../catalog/entity.js';
import { type JsonSchema, listOf, typeSchema } from './json-schema.js';

const byPropertyType = new Map<unknown, JsonSchema>([
  [String, { type: 'string' }],
  [Number, { type: 'number' }],
  [Boolean, { type: 'boolean' }],
  [Date, { type: 'string', format: 'date-time' }],
  [Array, listOf({})],
]);

/**
 * A getter can make anything of its column, so only the property's type says what is sent. The type of a `VIRTUAL` is
 * the getter's own, except that a number stays one where that type is sent as text.
 */
export function getterSchema({ model }: Entity, { name, type, virtual }: Field): JsonSchema {
  if (virtual && !['bigint', 'decimal', 'other'].includes(type.kind)) return typeSchema(type);
  return byPropertyType.get(Reflect.getMetadata('design:type', model.prototype, name)) ?? {};
}

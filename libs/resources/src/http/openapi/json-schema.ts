import type { FieldType } from '../../catalog/field-type.js';

/** An OpenAPI 3.0 schema object. */
export type JsonSchema = Record<string, unknown>;

export function reference(name: string): JsonSchema {
  return { $ref: `#/components/schemas/${name}` };
}

export function listOf(items: JsonSchema): JsonSchema {
  return { type: 'array', items };
}

export function objectOf(
  properties: Record<string, JsonSchema>,
  required = Object.keys(properties),
): JsonSchema {
  return { type: 'object', properties, ...(required.length > 0 && { required }) };
}

/** In OpenAPI 3.0 `nullable` needs a `type` beside it, and an enum must list null too. */
export function nullable(schema: JsonSchema): JsonSchema {
  const { $ref, anyOf, enum: values } = schema as { $ref?: string; anyOf?: JsonSchema[]; enum?: unknown[] };
  if ($ref) return { type: 'object', allOf: [schema], nullable: true };
  if (anyOf) return { anyOf: [nullable(anyOf[0]!), ...anyOf.slice(1)] };
  return schema.type ? { ...schema, nullable: true, ...(values && { enum: [...values, null] }) } : schema;
}

/** A bigint or a decimal whose property is a `number` is taken as either. */
export function inputTypeSchema(type: FieldType): JsonSchema {
  return type.prefersNumbers ? { anyOf: [{ type: 'number' }, typeSchema(type)] } : typeSchema(type);
}

/** A column's values as they cross the wire. */
export function typeSchema(type: FieldType): JsonSchema {
  switch (type.kind) {
    case 'text':
      return { type: 'string', ...(type.length !== undefined && { maxLength: type.length }) };
    case 'integer':
      return { type: 'integer', format: 'int32' };
    case 'bigint':
      return { type: 'string', format: 'int64', example: '1' };
    case 'decimal':
      return { type: 'string', format: 'decimal', example: (1).toFixed(Math.min(type.scale, 20)) };
    case 'float':
      return { type: 'number' };
    case 'boolean':
      return { type: 'boolean' };
    case 'timestamp':
      return { type: 'string', format: 'date-time' };
    case 'date':
    case 'uuid':
      return { type: 'string', format: type.kind };
    case 'binary':
      return { type: 'string', format: 'byte' };
    case 'enum':
      return { type: 'string', enum: [...type.values] };
    case 'array':
      return listOf(typeSchema(type.element));
    case 'range': {
      const bound = objectOf({ value: nullable(typeSchema(type.element)), inclusive: { type: 'boolean' } });
      return { ...listOf(bound), maxItems: 2 };
    }
    case 'hstore':
      return { type: 'object', additionalProperties: { type: 'string', nullable: true } };
    case 'geometry':
      return { type: 'object', additionalProperties: true };
    case 'json':
    case 'other':
      return {};
    default:
      return { type: 'string' };
  }
}

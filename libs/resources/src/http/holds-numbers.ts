import type { FieldType } from '../catalog/field-type.js';

export function holdsNumbers({ kind }: FieldType): boolean {
  return ['integer', 'bigint', 'float', 'decimal'].includes(kind);
}

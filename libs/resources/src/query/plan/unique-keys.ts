import type { Entity, Field } from '../../catalog/entity.js';

/** Whether the entity declares that no two rows have the same values, nulls aside, in all of these fields. */
export function identifiesRows(entity: Entity, fields: readonly Field[]): boolean {
  return uniqueKeys(entity).some(
    (key) => key.length > 0 && key.every((part) => part && fields.includes(part)),
  );
}

/** A part is undefined where an index has an expression. */
function uniqueKeys({ model, key, columns }: Entity): (readonly (Field | undefined)[])[] {
  const constraints = new Map<unknown, Field[]>();
  for (const field of columns) {
    const { unique } = model.getAttributes()[field.name]!;
    if (!unique) continue;
    const name = typeof unique === 'object' ? unique.name : unique;
    const group = typeof name === 'string' ? name : field;
    constraints.set(group, [...(constraints.get(group) ?? []), field]);
  }
  const indexes = (model.options.indexes ?? [])
    .filter(({ unique, type, where }) => (unique ?? type === 'UNIQUE') && !where)
    .map(({ fields = [] }) =>
      fields.map((part) => {
        const name = typeof part === 'object' && 'name' in part ? part.name : part;
        return columns.find(({ column }) => column === name);
      }),
    );
  return [key, ...constraints.values(), ...indexes];
}

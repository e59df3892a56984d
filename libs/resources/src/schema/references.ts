import type { ModelAttributeColumnReferencesOptions } from 'sequelize';
import type { Entity, Field } from '../catalog/entity.js';

/** A foreign key constraint that Sequelize's own sync would create. */
export interface Reference {
  readonly field: Field;
  readonly target: Entity;
  readonly targetField: Field;
  readonly onDelete: string;
  readonly onUpdate: string;
}

/** The constraints from an entity to other entities. `constraints: false` and a lone `@ForeignKey` declare none. */
export function referencesOf(entity: Entity): Reference[] {
  return entity.columns.flatMap((field) => {
    const { references, onDelete, onUpdate } = entity.model.getAttributes()[field.name]!;
    if (typeof references !== 'object') return [];
    const candidates = [
      ...entity.foreignKeys.filter((key) => key.field === field).map((key) => key.target),
      ...entity.connection.entities,
    ];
    const target = candidates.find((candidate) => isTableOf(candidate, references.model));
    const key = (references.key ?? 'id').toLowerCase();
    const targetField = target?.columns.find(({ column }) => column.toLowerCase() === key);
    if (!target || !targetField) return [];
    return { field, target, targetField, onDelete: action(onDelete), onUpdate: action(onUpdate) };
  });
}

function action(declared: string | undefined): string {
  return declared?.toUpperCase() ?? 'NO ACTION';
}

function isTableOf({ model }: Entity, table: ModelAttributeColumnReferencesOptions['model']): boolean {
  if (typeof table === 'string') return model.tableName === table;
  const { schema, tableName } = table as { schema?: string; tableName?: string };
  const own = model.getTableName();
  return model.tableName === tableName && schema === (typeof own === 'string' ? undefined : own.schema);
}

import type { Entity, Field } from '../catalog/entity.js';
import { asKey, type FieldType } from '../catalog/field-type.js';
import type { FieldFacts } from '../catalog/retype-entities.js';
import { realFieldType } from './real-field-type.js';
import { realColumn, type RealTables } from './real-table.js';

/** What the real columns make of each stored field. */
export function fieldFacts(entities: readonly Entity[], tables: RealTables): Map<Field, FieldFacts> {
  const types = new Map<Field, FieldType>();
  const filled = new Set<Field>();
  for (const entity of entities) {
    for (const field of entity.columns) {
      const column = realColumn(tables.get(entity), field);
      types.set(field, column ? realFieldType(field, column) : field.declaredType);
      if (column?.filledBy) filled.add(field);
    }
  }
  const pairs = entities.flatMap(joinedFields);
  for (const [holder, target] of pairs) compareAlike(types, holder, target);

  const naming = new Set([...entities.flatMap(identifyingFields), ...pairs.flat()]);
  return new Map(
    Array.from(types, ([field, type]) => [
      field,
      { type: naming.has(field) ? asKey(type) : type, filledByDatabase: filled.has(field) },
    ]),
  );
}

function joinedFields({ foreignKeys }: Entity): [holder: Field, target: Field][] {
  return foreignKeys.map(({ field, targetField }) => [field, targetField]);
}

function identifyingFields({ key, relations }: Entity): Field[] {
  return [
    ...key,
    ...[...relations.values()].flatMap((relation) => (relation.kind === 'custom' ? [] : relation.matchBy)),
  ];
}

/** Rows are paired by the identities of their keys, so both ends of a foreign key must make those in one way. */
function compareAlike(types: Map<Field, FieldType>, holder: Field, target: Field): void {
  const [held, named] = [types.get(holder), types.get(target)];
  if (!held || !named) return;
  if (held.kind === 'text' && named.kind === 'text') {
    const { caseless, collation, fold } = named;
    types.set(holder, { ...held, caseless, collation, fold });
  } else if (isNumber(held) !== isNumber(named)) {
    types.set(holder, holder.declaredType).set(target, target.declaredType);
  }
}

function isNumber({ kind }: FieldType): boolean {
  return kind === 'integer' || kind === 'bigint' || kind === 'decimal' || kind === 'float';
}

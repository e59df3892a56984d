import type { Connection, Entity, Field } from '../catalog/entity.js';
import { asKey, type FieldType } from '../catalog/field-type.js';
import { isReinterpreted, realFieldType } from './real-field-type.js';
import { realColumn, type RealTables } from './real-table.js';

export interface Adoption {
  readonly hasChanged: boolean;
  /** The fields whose values may have been altered, had they been parsed just before or just after. */
  readonly retyped: readonly Field[];
}

/** Brings the fields in line with their real columns, since queries are checked before they have a session to ask. */
export function adoptTables({ entities }: Connection, tables: RealTables): Adoption {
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
  const retyped: Field[] = [];
  let hasChanged = false;
  for (const [field, type] of types) {
    const facts = { type: naming.has(field) ? asKey(type) : type, filledByDatabase: filled.has(field) };
    const differs = summaryOf(facts) !== summaryOf(field);
    const wasReinterpreted = isReinterpreted(field);
    Object.assign(field, facts);
    hasChanged ||= differs;
    if (differs && (wasReinterpreted || isReinterpreted(field))) retyped.push(field);
  }
  return { hasChanged, retyped };
}

/** Leaves out names, which differ between the schemas of tenants. */
function summaryOf({ type, filledByDatabase }: Pick<Field, 'type' | 'filledByDatabase'>): string {
  return JSON.stringify([type, filledByDatabase], (name, value: unknown) =>
    name === 'sql' ? undefined : typeof value === 'function' || value,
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
    types.set(holder, { ...held, caseless: named.caseless, fold: named.fold });
  } else if (isNumber(held) !== isNumber(named)) {
    types.set(holder, holder.declaredType).set(target, target.declaredType);
  }
}

function isNumber({ kind }: FieldType): boolean {
  return kind === 'integer' || kind === 'bigint' || kind === 'decimal' || kind === 'float';
}

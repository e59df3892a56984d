import type { Entity, Field, Relation } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';

export const comparisons = ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', 'nin', 'between'] as const;

export const textOperators = ['like', 'ilike', 'contains', 'startsWith', 'endsWith'] as const;

export const operators = [...comparisons, 'null', ...textOperators, 'has', 'overlaps'] as const;

export type Operator = (typeof operators)[number];

/** An operator with its operands, already parsed as the type of what they are compared with. */
export interface Predicate {
  readonly operator: Operator;
  readonly operands: readonly unknown[];
  /** A caller sent it, so a text inside a JSON operand may stand for a number or a boolean. */
  readonly isLoose?: boolean;
}

/** A filter that has been checked against the catalog and the caller's view of it. */
export type Condition =
  | { readonly kind: 'and' | 'or'; readonly conditions: readonly Condition[] }
  | { readonly kind: 'not'; readonly condition: Condition }
  | { readonly kind: 'field'; readonly field: Field; readonly predicate: Predicate }
  | {
      readonly kind: 'json';
      readonly field: Field;
      readonly path: readonly string[];
      readonly predicate: Predicate;
    }
  | { readonly kind: 'exists'; readonly relation: Relation; readonly condition: Condition }
  | {
      readonly kind: 'count';
      readonly relation: Relation;
      readonly condition: Condition;
      readonly predicate: Predicate;
    };

export const ALWAYS: Condition = { kind: 'and', conditions: [] };

export const COUNT_TYPE: FieldType = { kind: 'integer', key: 'INTEGER', sql: 'INTEGER', bits: 32 };

/** The entities that a condition reaches through relations. */
export function entitiesIn(condition: Condition): Entity[] {
  if ('conditions' in condition) return condition.conditions.flatMap(entitiesIn);
  const own = 'relation' in condition ? entitiesBehind(condition.relation) : [];
  return 'condition' in condition ? [...own, ...entitiesIn(condition.condition)] : own;
}

export function entitiesBehind(relation: Relation): Entity[] {
  return relation.kind === 'manyToMany' ? [relation.through.entity, relation.target] : [relation.target];
}

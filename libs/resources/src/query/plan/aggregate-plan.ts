import type { Entity, Field, Relation } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { hasHook } from '../../sequelize/hooks.js';
import type { Condition } from '../filter/condition.js';
import { declaredRelation } from './join-columns.js';

export const aggregateFunctions = ['count', 'countDistinct', 'sum', 'avg', 'min', 'max'] as const;
export const periods = ['hour', 'day', 'week', 'month', 'quarter', 'year'] as const;

/** A field, at the end of any number of to-one relations. That of a group may also go through many-to-many ones. */
export interface ValuePath {
  readonly path: readonly Relation[];
  readonly field: Field;
}

export interface Aggregate {
  readonly name: string;
  readonly take: (typeof aggregateFunctions)[number];
  /** Leads to the rows that it covers. Empty for the roots themselves. */
  readonly rows: readonly Relation[];
  /** What it takes of each of those rows. A count takes nothing. */
  readonly value: ValuePath | undefined;
  readonly condition: Condition;
  /** The type of its result in the database. */
  readonly type: FieldType;
}

/** A value that rows are grouped by. */
export interface Group {
  readonly name: string;
  readonly value: ValuePath;
  readonly period: { readonly by: (typeof periods)[number]; readonly timeZone: string } | undefined;
  readonly type: FieldType;
}

/** Every relation on the way from a root to what a total is taken of. */
export function pathOf(total: Aggregate | Group): Relation[] {
  return [...('rows' in total ? total.rows : []), ...(total.value?.path ?? [])];
}

/** Whether a total gives stored values that an `afterFind` hook could keep out of a list. A read shows it no links. */
export function mayEvadeHooks(root: Entity, total: Aggregate | Group): boolean {
  const via = pathOf(total).at(-1);
  const { model, key } = via?.target ?? root;
  const isStored = 'take' in total ? total.take === 'min' || total.take === 'max' : !total.period;
  if (!isStored || total.value!.field.rules.filterable || (via && declaredRelation(via) !== via))
    return false;
  return key.length > 0 && hasHook(model, 'afterFind');
}

/** Whether a total is in the unit of its field, so that the field's `format` and `parse` apply to it. */
export function keepsUnit(total: Aggregate | Group): boolean {
  return 'take' in total ? total.take !== 'count' && total.take !== 'countDistinct' : !total.period;
}

/** Counts and sums of no rows are zero. The other aggregates of no rows are null. */
export function isZeroWhenEmpty({ take }: Aggregate): boolean {
  return take === 'count' || take === 'countDistinct' || take === 'sum';
}

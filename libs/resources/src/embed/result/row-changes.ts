import type { EntityClass } from '../../catalog/declarations.js';
import type { Entity, Field, Row } from '../../catalog/entity.js';
import { isEntityOf } from '../../catalog/relation-tree.js';
import type { RowChange } from '../../catalog/write-listener.js';
import { copyValue } from '../../sql/values/copy-value.js';
import type { Write } from '../execute/row-hooks.js';
import { isSame } from '../state/change.js';

const MASK = '[masked]';

/** What a write did to each row, for `onWrite`. `isConcealed` tells what a model hides by its own means. */
export function rowChanges(
  writes: readonly Write[],
  isConcealed: (entity: Entity, field: Field) => boolean,
): RowChange[] {
  return writes.flatMap(({ change, operation }): RowChange | [] => {
    const { entity, stored, row } = change;
    const valuesIn = (source: Row, fields: readonly Field[]): Row =>
      Object.fromEntries(
        fields.map((field) => [
          field.name,
          [field, ...field.twins].some(
            (one) => one.rules.hidden || one.rules.writeOnly || isConcealed(entity, one),
          )
            ? MASK
            : (copyValue(source[field.name]) ?? null),
        ]),
      );
    const common = { entity: declaredClass(entity), key: valuesIn(row, entity.key) };
    if (!stored)
      return { ...common, operation: 'insert', before: null, after: valuesIn(row, entity.columns) };
    if (operation === 'delete' || operation === 'softDelete')
      return { ...common, operation: 'delete', before: valuesIn(stored, entity.columns), after: null };

    const differing = entity.columns.filter(
      (field) => change.blind.includes(field) || !isSame(field.type, row[field.name], stored[field.name]),
    );
    if (differing.length === 0) return [];
    return {
      ...common,
      operation: operation === 'restore' ? 'restore' : 'update',
      before: valuesIn(stored, differing),
      after: valuesIn(row, differing),
    };
  });
}

/** In repository mode the bound model is a subclass of the one that the application knows. */
export function declaredClass(entity: Entity): EntityClass {
  const base = Object.getPrototypeOf(entity.model) as EntityClass;
  return base.name === entity.model.name && isEntityOf(entity, base) ? base : entity.model;
}

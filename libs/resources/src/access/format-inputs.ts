import type { Field, Row } from '../catalog/entity.js';
import type { EntityView } from './entity-view.js';

const INPUTS = Symbol('format inputs');

/** Whether a schema or a `format` has functions, which are handed the whole row. */
export function readsRow({ schema, fields }: EntityView): boolean {
  const hasFormat = fields.some(({ field, present }) => present && typeof field.rules.format === 'function');
  const hasMapper = typeof schema.fields === 'function';
  return hasFormat || hasMapper || Boolean(schema.computed ?? schema.formatter ?? schema.propertyFormat);
}

/** The fields beyond `selected` that those functions may draw on: all that `@Field` does not withhold. */
export function formatInputs(view: EntityView, selected: readonly Field[]): Field[] {
  if (!readsRow(view)) return [];
  return view.members.flatMap(({ field, withheld }) =>
    field && !withheld && !selected.includes(field) ? field : [],
  );
}

/** Keeps the inputs with a row for the serializer, where neither JSON nor a copy finds them. */
export function attachInputs(row: object, inputs: Row): void {
  Object.defineProperty(row, INPUTS, { value: inputs });
}

export function inputsOf(row: object): Row | undefined {
  return (row as { [INPUTS]?: Row })[INPUTS];
}

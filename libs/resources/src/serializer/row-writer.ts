import type { EntityView } from '../access/entity-view.js';
import { plainPresenter, type Presenter, toJsonValue } from '../access/wire-format.js';
import type { AppContext } from '../catalog/declarations.js';
import type { Field, Row } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { countName } from '../query/plan/read-plan.js';
import { isRecord } from '../sql/values/misfit.js';

/** Writes a row's own fields, counts and computed keys as one view shows them. Formats and computed keys get `shown`. */
export type RowWriter = (row: Row, shown: Row, context: AppContext, fillsMissing: boolean) => Row;

export function rowWriter(view: EntityView, only: ReadonlySet<string> | undefined): RowWriter {
  const { emptyPolicy = 'IGNORE', computed = {}, fields: mapper } = view.schema;
  const wanted = (name: string) => only?.has(name) ?? true;
  const fields = view.fields
    .filter(({ property }) => wanted(property))
    .map(({ property, name, present, field }) => ({
      property,
      name,
      isVirtual: field.virtual,
      present: present ?? (ownPresenter(field) as Presenter | undefined),
    }));
  // An attribute with the name of a count goes by its own rules.
  const counts = view.relations
    .filter(({ relation, property }) => relation.many && !view.entity.fields.has(countName(property)))
    .map(({ property, name }) => [countName(property), countName(name)] as const);
  const extras = Object.entries(computed).filter(([name]) => wanted(name));

  return (row, shown, context, fillsMissing) => {
    const output: Row = {};
    for (const { property, name, isVirtual, present } of fields) {
      const value = row[property];
      if (value !== undefined) output[name] = present ? present(value, shown) : value;
      else if (emptyPolicy !== 'IGNORE' && (fillsMissing || isVirtual))
        output[name] = emptyPolicy === 'SET_NULL' ? null : undefined;
    }
    for (const [property, name] of counts) {
      if (row[property] !== undefined) output[name] = Number(row[property]);
    }
    if (typeof mapper === 'function' && !only) addMapped(view, output, mapper(shown, context));
    for (const [name, compute] of extras) output[name] = toJsonValue(compute(shown, context));
    return output;
  };
}

/** A getter that makes a number of a decimal or a bigint has chosen how it is served. */
function ownPresenter({ type, hasGetter }: Field): ((value: unknown) => unknown) | undefined {
  return hasGetter && (type.kind === 'decimal' || type.kind === 'bigint')
    ? toJsonValue
    : plainPresenter(type);
}

function addMapped({ entity }: EntityView, output: Row, mapped: unknown): void {
  if (!isRecord(mapped) || mapped instanceof Promise)
    throw declarationError(
      entity.name,
      "Its schema's `fields` function must return an object, synchronously.",
    );
  for (const [name, value] of Object.entries(mapped))
    if (name !== '__proto__') output[name] = toJsonValue(value);
}

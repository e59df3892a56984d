import type { EntityView } from '../access/entity-view.js';
import { plainPresenter, type Presenter, toJsonValue } from '../access/wire-format.js';
import type { Row } from '../catalog/entity.js';
import { countName } from '../query/plan/read-plan.js';

/** Writes a row's own fields, counts and computed keys as one view shows them. Formats and computed keys get `shown`. */
export type RowWriter = (row: Row, shown: Row) => Row;

const writers = new WeakMap<EntityView, RowWriter>();

/** Built once for each view; a call that picks its `fields` gets one of its own. */
export function rowWriter(view: EntityView, only: ReadonlySet<string> | undefined): RowWriter {
  if (only) return buildWriter(view, only);
  let writer = writers.get(view);
  if (!writer) writers.set(view, (writer = buildWriter(view, undefined)));
  return writer;
}

function buildWriter(view: EntityView, only: ReadonlySet<string> | undefined): RowWriter {
  const { emptyPolicy = 'IGNORE', computed = {} } = view.schema;
  const wanted = (name: string) => only?.has(name) ?? true;
  const fields = view.fields
    .filter(({ property }) => wanted(property))
    .map(({ property, name, present, field }) => ({
      property,
      name,
      present: present ?? (plainPresenter(field.type) as Presenter | undefined),
    }));
  // An attribute with the name of a count goes by its own rules.
  const counts = view.relations
    .filter(({ relation, property }) => relation.many && !view.entity.fields.has(countName(property)))
    .map(({ property, name }) => [countName(property), countName(name)] as const);
  const extras = Object.entries(computed).filter(([name]) => wanted(name));

  return (row, shown) => {
    const output: Row = {};
    for (const { property, name, present } of fields) {
      const value = row[property];
      if (value !== undefined) output[name] = present ? present(value, shown) : value;
      else if (emptyPolicy !== 'IGNORE') output[name] = emptyPolicy === 'SET_NULL' ? null : undefined;
    }
    for (const [property, name] of counts) {
      if (row[property] !== undefined) output[name] = Number(row[property]);
    }
    for (const [name, compute] of extras) output[name] = toJsonValue(compute(shown));
    return output;
  };
}

import type { EntityView } from '../access/entity-view.js';
import { plainPresenter, type Presenter, toJsonValue } from '../access/wire-format.js';
import type { Row } from '../catalog/entity.js';
import { countName } from '../query/read-plan.js';

/** Writes a row's own fields, counts and computed keys as one view shows them. */
export type RowWriter = (row: Row) => Row;

const writers = new WeakMap<EntityView, RowWriter>();

/** Built once for each view; a call that picks its `fields` gets one of its own. */
export function rowWriter(view: EntityView, only: ReadonlySet<string> | undefined): RowWriter {
  if (only) return buildWriter(view, only);
  let writer = writers.get(view);
  if (!writer) writers.set(view, (writer = buildWriter(view, undefined)));
  return writer;
}

function buildWriter(view: EntityView, only: ReadonlySet<string> | undefined): RowWriter {
  const { emptyPolicy = 'IGNORE', computed = {}, formatter, propertyFormat } = view.schema;
  const wanted = (name: string) => only?.has(name) ?? true;
  const fields = view.fields
    .filter(({ property }) => wanted(property))
    .map(({ property, name, present, field }) => ({
      property,
      name,
      present: present ?? (plainPresenter(field.type) as Presenter | undefined),
    }));
  const counts = view.relations
    .filter(({ relation }) => relation.many)
    .map(({ property, name }) => [countName(property), countName(name)] as const);
  const extras = Object.entries(computed).filter(([name]) => wanted(name));

  // A schema's functions get a row without the fields that @Field withholds, so they cannot reveal them.
  const withheld = view.members.filter((member) => member.withheld).map(({ property }) => property);
  const guardsRow =
    withheld.length > 0 && (extras.length > 0 || formatter !== undefined || propertyFormat !== undefined);

  return (loaded) => {
    const row = guardsRow ? without(loaded, withheld) : loaded;
    const output: Row = {};
    for (const { property, name, present } of fields) {
      const value = row[property];
      if (value !== undefined) output[name] = present ? present(value, row) : value;
      else if (emptyPolicy !== 'IGNORE') output[name] = emptyPolicy === 'SET_NULL' ? null : undefined;
    }
    for (const [property, name] of counts)
      if (row[property] !== undefined && !view.entity.fields.has(property))
        output[name] = Number(row[property]);
    for (const [name, compute] of extras) output[name] = toJsonValue(compute(row));
    return output;
  };
}

function without(row: Row, names: readonly string[]): Row {
  return Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name)));
}

import { Model } from 'sequelize';
import type { Caller } from '../access/caller.js';
import type { Entity, Relation, Row } from '../catalog/entity.js';
import { valuesOf } from '../catalog/sequelize-internals.js';
import { rowWriter } from './row-writer.js';
import { type Shape, shapeOf, type ShapeOptions } from './shape.js';

type Serialize = (value: object, ancestors: object[]) => Row;

/** Makes the function that turns instances or plain rows of `entity` into what `caller` is sent. */
export function serializerFor(
  caller: Caller,
  entity: Entity,
  options: ShapeOptions,
  via?: Relation,
): (value: object) => Row {
  const serialize = levelSerializer(caller, entity, shapeOf(caller, entity, options), via);
  return (value) => serialize(value, []);
}

function levelSerializer(caller: Caller, entity: Entity, shape: Shape, via: Relation | undefined): Serialize {
  const view = caller.view(entity);
  const writeRow = rowWriter(view, shape.fields);
  const { include: listed, includeAll } = view.schema;
  const emitsAll = shape.allRelations ?? (!listed || includeAll);
  const unnamed: Shape = { fields: undefined, allRelations: shape.allRelations, named: new Map() };

  // Levels are built when first met, since relations can lead round in a circle.
  const step = (property: string, name: string, build: () => Serialize) => ({
    property,
    name,
    build,
    serialize: undefined as Serialize | undefined,
  });
  const steps = view.relations
    .filter(({ property }) => emitsAll || shape.named.has(property))
    .map(({ property, name, relation }) =>
      step(property, name, () =>
        levelSerializer(caller, relation.target, shape.named.get(property) ?? unnamed, relation),
      ),
    );
  if (via?.kind === 'manyToMany' && via.through.hasPayload) {
    const link = via.through.entity;
    steps.push(step(link.name, link.name, () => levelSerializer(caller, link, unnamed, undefined)));
  }

  return (value, ancestors) => {
    const row = value instanceof Model ? rowOf(entity, value) : (value as Row);
    const output = writeRow(row);
    // A row met again beneath itself shows its fields only, which ends the cycle.
    if (steps.length === 0 || ancestors.includes(value)) return output;

    ancestors.push(value);
    for (const step of steps) {
      const related = (value as Row)[step.property] ?? row[step.property];
      if (related === undefined) continue;
      const serialize = (step.serialize ??= step.build());
      output[step.name] = Array.isArray(related)
        ? related.map((member: object) => serialize(member, ancestors))
        : related && serialize(related, ancestors);
    }
    ancestors.pop();
    return output;
  };
}

/** An instance's values with its getters applied, except those of columns that it did not load. */
function rowOf(entity: Entity, instance: Model): Row {
  const values = valuesOf(instance);
  let row = values;
  for (const { name, hasGetter, virtual } of entity.fields.values()) {
    if (!hasGetter || (!virtual && values[name] === undefined)) continue;
    if (row === values) row = { ...values };
    row[name] = instance.get(name);
  }
  return row;
}

import type { Caller } from '../access/caller.js';
import { readsRow } from '../access/format-inputs.js';
import type { Entity, Relation, Row } from '../catalog/entity.js';
import { hidesKeptKey, PARTIAL } from '../query/partial.js';
import { loadedInPart } from './loaded-in-part.js';
import { guardedRow, rowOf } from './row-of.js';
import { rowWriter } from './row-writer.js';
import { type Shape, shapeOf, type ShapeOptions } from './shape.js';
import { Trail } from './trail.js';

type Serialize = (value: object, trail: Trail) => Row;

/** A relation, or the join columns, to write beneath a row. */
interface Step {
  readonly property: string;
  readonly name: string;
  readonly serialize: Serialize;
  /** Whether the output shows less than all of the relation. */
  readonly isCutShort?: (row: object, related: unknown, output: unknown) => boolean;
}

/** Makes the function that turns instances or plain rows of `entity` into what `caller` is sent. */
export function serializerFor(
  caller: Caller,
  entity: Entity,
  options: ShapeOptions,
  via?: Relation,
): (value: object) => Row {
  const serialize = levelSerializer(caller, entity, shapeOf(caller, entity, options), via);
  return (value) => serialize(value, new Trail());
}

function levelSerializer(caller: Caller, entity: Entity, shape: Shape, via?: Relation): Serialize {
  const view = caller.view(entity);
  const writeRow = rowWriter(view, shape.fields);
  const hasFunctions = readsRow(view);
  const steps = stepsOf(caller, entity, shape, via);

  return (value, trail) => {
    const row = rowOf(value);
    const output = writeRow(row, hasFunctions ? guardedRow(caller, entity, value, row) : row);
    if (steps.length === 0 || !trail.enter(value)) return output;

    let partial: string[] | undefined;
    for (const { property, name, serialize, isCutShort } of steps) {
      // An instance's property wins over its values: it is what the application may have assigned.
      const assigned = (value as Row)[property];
      const related = assigned === undefined ? row[property] : assigned;
      if (related === undefined) continue;
      output[name] = Array.isArray(related)
        ? related.map((member: object) => serialize(member, trail))
        : related && serialize(related, trail);
      if (isCutShort?.(value, related, output[name])) (partial ??= []).push(name);
    }
    if (partial) output[PARTIAL] = partial;
    trail.leave();
    return output;
  };
}

function stepsOf(caller: Caller, entity: Entity, shape: Shape, via: Relation | undefined): Step[] {
  const { relations, schema } = caller.view(entity);
  const emitsAll = shape.allRelations ?? (!schema.include || schema.includeAll);
  const unnamed: Shape = { fields: undefined, allRelations: shape.allRelations, named: new Map() };

  const steps = relations
    .filter(({ property }) => emitsAll || shape.named.has(property))
    .map(({ property, name, relation }) => {
      const inner = shape.named.get(property) ?? unnamed;
      return {
        property,
        name,
        serialize: lazily(() => levelSerializer(caller, relation.target, inner, relation)),
        isCutShort: cutShortTest(caller, relation),
      };
    });
  if (via?.kind !== 'manyToMany' || !via.through.hasPayload) return steps;
  const link = via.through.entity;
  const serialize = lazily(() => levelSerializer(caller, link, unnamed));
  return [...steps, { property: link.name, name: link.name, serialize }];
}

function cutShortTest(caller: Caller, relation: Relation): NonNullable<Step['isCutShort']> {
  const isLoadedInPart = loadedInPart(relation);
  const lacksKey = (output: Row) =>
    hidesKeptKey(relation, (property) => {
      const { name, readable } = caller.view(relation.target).byProperty.get(property)!;
      return readable && (output[name] ?? null) !== null;
    });
  return (row, related, output) =>
    isLoadedInPart(row, related) ||
    (Array.isArray(output) && output.length > 0 && lacksKey(output[0] as Row));
}

/** A level is built when it is first met, since relations can lead round in a circle. */
function lazily(build: () => Serialize): Serialize {
  let serialize: Serialize | undefined;
  return (value, trail) => (serialize ??= build())(value, trail);
}

import type { Caller } from '../access/caller.js';
import type { EntityView } from '../access/entity-view.js';
import { readsRow } from '../access/format-inputs.js';
import type { Entity, Relation, Row } from '../catalog/entity.js';
import { byIdentity, numberOf } from '../collections/by-identity.js';
import { extend } from '../collections/extend.js';
import { aggregatesOf, totalPresenter } from '../query/assemble/totals.js';
import { hidesKeptKey, PARTIAL } from '../query/partial.js';
import type { Aggregate } from '../query/plan/aggregate-plan.js';
import { isConcealed } from '../sequelize/concealed-relations.js';
import { keepHighlight } from './highlights.js';
import { loadedInPart } from './loaded-in-part.js';
import { guardedRow, rowOf } from './row-of.js';
import { rowWriter } from './row-writer.js';
import { type Shape, shapeOf, type ShapeOptions } from './shape.js';
import { Trail } from './trail.js';

/** It is shared by all callers with the same view, so whatever depends on more than that comes from `caller`. */
type Serialize = (value: object, trail: Trail, caller: Caller) => Row;

/** A relation, or the join columns, to write beneath a row. */
interface Step {
  readonly property: string;
  readonly name: string;
  readonly target: Entity;
  /** A level is built when it is first met, since relations can lead round in a circle. */
  readonly levelFor: (view: EntityView) => Serialize;
  /** What to write when it was asked for and is not loaded. */
  readonly whenMissing?: { readonly value: null | undefined } | undefined;
  /** Whether the output shows less than all of the relation. */
  readonly isCutShort?: (row: object, related: unknown, output: unknown, caller: Caller) => boolean;
}

const wholeLevels = byIdentity<EntityView, Map<string, Serialize>>(() => new Map());

/** Makes the function that turns instances or plain rows of `entity` into what `caller` is sent. */
export function serializerFor(
  caller: Caller,
  entity: Entity,
  options: ShapeOptions,
  via?: Relation,
): (value: object) => Row {
  const serialize = levelOf(caller.view(entity), shapeOf(caller, entity, options), via);
  return (value) => serialize(value, new Trail(), caller);
}

/** Built once for each view. A call that picks its fields or relations gets one of its own. */
function levelOf(view: EntityView, shape: Shape, via?: Relation): Serialize {
  if (shape.fields || shape.named.size > 0) return buildLevel(view, shape, via);
  const levels = wholeLevels(view);
  const key = `${via ? numberOf(via) : 0} ${shape.allRelations} ${shape.fillsMissing}`;
  if (!levels.has(key)) levels.set(key, buildLevel(view, shape, via));
  return levels.get(key)!;
}

function buildLevel(view: EntityView, shape: Shape, via: Relation | undefined): Serialize {
  const { entity } = view;
  const writeRow = rowWriter(view, shape.fields);
  const hasFunctions = readsRow(view);
  const steps = stepsOf(view, shape, via);
  const presentersOf = byIdentity<Caller, Map<Aggregate, ReturnType<typeof totalPresenter>>>(() => new Map());

  return (value, trail, caller) => {
    const aggregates = aggregatesOf(value);
    const held = rowOf(value);
    const row = aggregates ? withoutAggregates(held, aggregates) : held;
    const output = writeRow(
      row,
      hasFunctions ? guardedRow(caller, entity, value, row) : row,
      caller.appContext,
      shape.fillsMissing,
    );
    for (const aggregate of aggregates ?? []) {
      const presenters = presentersOf(caller);
      if (!presenters.has(aggregate)) presenters.set(aggregate, totalPresenter(caller, entity, aggregate));
      const present = presenters.get(aggregate);
      if (present) output[aggregate.name] = present(held[aggregate.name]);
    }
    keepHighlight(value, output, caller);
    if (steps.length === 0 || !trail.enter(value)) return output;

    let partial: string[] | undefined;
    for (const { property, name, target, levelFor, whenMissing, isCutShort } of steps) {
      // An instance's property wins over its values: it is what the application may have assigned.
      const assigned = (value as Row)[property];
      const related = assigned === undefined ? row[property] : assigned;
      if (related === undefined || (held !== value && isConcealed(value, property))) {
        if (whenMissing) output[name] = whenMissing.value;
        // This null says nothing of what is stored, so sending it back must not clear the relation.
        if (whenMissing?.value === null) (partial ??= []).push(name);
        continue;
      }
      const serialize = levelFor(caller.view(target));
      output[name] = Array.isArray(related)
        ? related.map((member: object) => serialize(member, trail, caller))
        : related && serialize(related, trail, caller);
      if (isCutShort?.(value, related, output[name], caller)) (partial ??= []).push(name);
    }
    if (partial) output[PARTIAL] = partial;
    trail.leave();
    return output;
  };
}

/** An aggregate may have the name of an attribute that its caller could not see, and must not pass for it. */
function withoutAggregates(row: Row, aggregates: readonly Aggregate[]): Row {
  return Object.fromEntries(
    Object.entries(row).filter(([name]) => !aggregates.some((own) => own.name === name)),
  );
}

function stepsOf({ relations, schema }: EntityView, shape: Shape, via: Relation | undefined): Step[] {
  const emitsAll = shape.allRelations ?? (!schema.include || schema.includeAll);
  const unnamed: Shape = extend(shape, { fields: undefined, named: new Map() });
  const { emptyPolicy = 'IGNORE' } = schema;
  const empty =
    shape.fillsMissing && emptyPolicy !== 'IGNORE'
      ? { value: emptyPolicy === 'SET_NULL' ? null : undefined }
      : undefined;

  const steps = relations
    .filter(({ property }) => emitsAll || shape.named.has(property))
    .map(({ property, name, relation }) => {
      const inner = shape.named.get(property) ?? unnamed;
      return {
        property,
        name,
        target: relation.target,
        levelFor: byIdentity((view: EntityView) => levelOf(view, inner, relation)),
        whenMissing: shape.named.has(property) || schema.include ? empty : undefined,
        isCutShort: cutShortTest(relation),
      };
    });
  if (via?.kind !== 'manyToMany' || !via.through.hasPayload) return steps;
  const link = via.through.entity;
  const levelFor = byIdentity((view: EntityView) => levelOf(view, unnamed));
  return [...steps, { property: link.name, name: link.name, target: link, levelFor }];
}

function cutShortTest(relation: Relation): NonNullable<Step['isCutShort']> {
  const isLoadedInPart = loadedInPart(relation);
  const lacksKey = (output: Row, caller: Caller) =>
    hidesKeptKey(relation, (property) => {
      const { name, readable } = caller.view(relation.target).byProperty.get(property)!;
      return readable && (output[name] ?? null) !== null;
    });
  return (row, related, output, caller) =>
    isLoadedInPart(row, related, caller) ||
    (Array.isArray(output) && output.length > 0 && lacksKey(output[0] as Row, caller));
}

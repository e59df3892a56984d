import { Model } from 'sequelize';
import type { Caller } from '../access/caller.js';
import { inputsOf } from '../access/format-inputs.js';
import type { Entity, Row } from '../catalog/entity.js';

/** An instance's values with its getters applied, or a plain row as it is. */
export function rowOf(value: object): Row {
  return (value instanceof Model ? value.get() : value) as Row;
}

/** The row that a schema's functions get: at no depth does it hold what `@Field` withholds, so they cannot reveal it. */
export function guardedRow(caller: Caller, entity: Entity, value: object, row = rowOf(value)): Row {
  const { byProperty } = caller.view(entity);
  const guarded: Row = {};
  for (const [name, held] of Object.entries({ ...inputsOf(value), ...row })) {
    const member = byProperty.get(name);
    if (member?.withheld) continue;
    const target = member ? member.relation?.target : linkNamed(entity, name);
    if (!target || typeof held !== 'object' || held === null) {
      guarded[name] = held;
      continue;
    }
    // On demand, since related rows can lead round in a circle.
    const guard = (related: object) => guardedRow(caller, target, related);
    let related: unknown;
    const get = () => (related ??= Array.isArray(held) ? held.map(guard) : guard(held));
    Object.defineProperty(guarded, name, { get, enumerable: true });
  }
  return guarded;
}

/** Join columns travel under their entity's name. */
function linkNamed({ peers }: Entity, name: string): Entity | undefined {
  return peers.find((entity) => entity.name === name);
}

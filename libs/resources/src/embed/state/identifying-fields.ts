import type { Entity, Field } from '../../catalog/entity.js';

const identifying = new WeakMap<Entity, readonly Field[]>();

/** The key, and whatever else foreign keys point at. */
export function identifyingFields(entity: Entity): readonly Field[] {
  let fields = identifying.get(entity);
  if (!fields) {
    const referenced = entity.peers.flatMap(({ foreignKeys }) =>
      foreignKeys.flatMap((key) => (key.target === entity ? key.targetField : [])),
    );
    identifying.set(entity, (fields = [...new Set([...entity.key, ...referenced])]));
  }
  return fields;
}

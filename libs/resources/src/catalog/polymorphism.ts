import type { BelongsToRelation, Row } from './entity.js';

/**
 * The sets of values, such as `{ ownerType: 'photo' }`, under any of which a row's key points at this relation's
 * target. Empty when the key points there whatever the row holds.
 */
export function typeMarkers({ source, sourceField, target }: BelongsToRelation): Row[] {
  const markers = source.foreignKeys
    .filter((key) => key.field === sourceField && key.target === target)
    .map(({ when }) => Object.entries(when).filter(([name]) => source.fields.has(name)));
  return markers.some((entries) => entries.length === 0)
    ? []
    : markers.map((entries) => Object.fromEntries(entries));
}

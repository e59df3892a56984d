import type { Relation, Row } from '../catalog/entity.js';

/** The key under which an object names its relations that were cut short. A write leaves their other rows alone. */
export const PARTIAL = '$partial';

export function markPartial(row: Row, name: string): void {
  const names = (row[PARTIAL] ??= []) as string[];
  if (!names.includes(name)) names.push(name);
}

/**
 * Whether a row of a list that keeps its orphans is shown without its key, so that sending it back would add it again.
 * A part of the key that the nesting shows counts as shown. `shows` takes an attribute's or a relation's name.
 */
export function hidesKeptKey(list: Relation, shows: (property: string) => boolean): boolean {
  if (list.kind === 'custom' || list.orphans !== 'keep') return false;
  const { key, relations } = list.target;
  return !key.every(
    (field) =>
      shows(field.name) ||
      (list.kind === 'owned' && field === list.targetField) ||
      [...relations.values()].some(
        (other) => other.kind === 'belongsTo' && other.sourceField === field && shows(other.name),
      ),
  );
}

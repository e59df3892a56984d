import type { Model } from 'sequelize';
import type { Row } from '../../catalog/entity.js';
import { valuesOf } from '../../sequelize/instances.js';
import { type IncludedLevel, relatedOf, type Results } from '../load/level.js';

/** What an `afterFind` hook left of one parent's relation. */
export interface Edit {
  /** The indexes of the related rows, in their new order. */
  readonly left: readonly number[];
  /** Rows were taken out, or moved against their positions. */
  readonly cutsShort: boolean;
}

/** The edits by the index of their parent. A hook may change the property or the data value, so a row must be in both. */
export function editedRelations(
  included: IncludedLevel,
  parents: Results<Model> | undefined,
  children: Results<Model> | undefined,
): Map<number, Edit> {
  const edits = new Map<number, Edit>();
  if (!parents || !children) return edits;
  const { via } = included.plan;
  const loadedAt = relatedOf(included, children);
  const indexes = new Map<unknown, number>(children.map((child, index) => [child, index]));

  parents.forEach((parent, index) => {
    if (!parent) return;
    const loaded = listed(loadedAt(index));
    // A list of values that a hook made itself cannot be told from the rows that it stands for.
    const isEdit = (list: unknown[]) =>
      (list.length !== loaded.length || list.some((child, place) => child !== loaded[place])) &&
      list.every((child) => indexes.has(child));
    const [first, second = first] = [valuesOf(parent)[via.name], (parent as unknown as Row)[via.name]]
      .map(listed)
      .filter(isEdit);
    if (!first) return;
    const kept = new Set(second);
    const left = first.filter((child) => kept.has(child)).map((child) => indexes.get(child)!);
    const hasPositions = via.kind !== 'custom' && via.position !== undefined;
    edits.set(index, { left, cutsShort: hasPositions || left.length < loaded.length });
  });
  return edits;
}

function listed(related: unknown): unknown[] {
  return Array.isArray(related) ? related : related ? [related] : [];
}

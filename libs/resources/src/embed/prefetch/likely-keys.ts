import type { Entity } from '../../catalog/entity.js';
import { modelFacts } from '../../sequelize/models.js';
import { isCreateChecked, type KeyDemand } from '../state/drawn-keys.js';
import { type Container, type Entry, RelationInput } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';

/** The keys of rows that are new whatever is stored, where later statements will want them. */
export function likelyKeys(
  state: WriteState,
  lists: readonly RelationInput[],
  newRoots: readonly Entry[],
): KeyDemand[] {
  const counts = new Map<Entity, number>();
  const wanted = new Set<Entity>(newRoots.slice(0, 1).map(({ entity }) => entity));
  const count = (entries: readonly Entry[], isTarget: boolean) => {
    for (const { entity, known, relations } of entries) {
      if (known[entity.key[0]?.name ?? ''] !== undefined) continue;
      counts.set(entity, (counts.get(entity) ?? 0) + 1);
      if (isTarget || relations.some(isPointedAtBy)) wanted.add(entity);
    }
  };
  count(newRoots, false);
  for (const list of lists)
    if (list.tree && !mayMatchKeyless(list)) count(list.entries, list.relation.kind !== 'owned');

  return [...counts].flatMap(([entity, count]) => {
    const [field, ...others] = entity.key;
    const isLeftToDatabase =
      field &&
      others.length === 0 &&
      (field.autoIncrement || !(field.name in modelFacts(entity.model).defaults));
    const isWanted = wanted.has(entity) || isCreateChecked(state, entity);
    return isLeftToDatabase && isWanted && state.caller.scope(entity, 'create') !== false
      ? { entity, field, count }
      : [];
  });
}

function isPointedAtBy({ relation, entries }: RelationInput): boolean {
  return relation.kind !== 'belongsTo' && entries.length > 0;
}

/** Whether an entry that stands here can name a stored row without its key. A root can, by an upsert's `matchBy`. */
export function mayMatchKeyless(container: Container | undefined): boolean {
  return (
    !(container instanceof RelationInput) ||
    container.relation.matchBy.length > 0 ||
    (container.relation.kind === 'owned' && !container.relation.many)
  );
}

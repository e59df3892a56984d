/* What goes with a row, as "Deleting" in docs/nested-writes.md has it. */
import { MustRefuse } from './draft.js';
import { heldRows, isLive, isOwned, referrers } from './rows.js';

const justNow = (time) => time !== null && time > '2022';

export const owns = (relation) => relation.embedded && relation.kind !== 'belongsTo';

export function remove(draft, entity, row, { force = false } = {}) {
  if (!draft.tables[entity.name].includes(row)) return;
  const isSoft = entity.paranoid && !force;
  if (isSoft && !isLive(row)) return;
  draft.written.add(row);
  if (isSoft) row.deletedAt = justNow;
  else draft.drop(entity, row);

  for (const relation of entity.relations.filter(owns)) {
    const held = relation.through ?? relation.target;
    const orphans = relation.embedded.orphans ?? 'delete';
    for (const child of heldRows(draft.tables, relation, row).filter((other) => force || isLive(other))) {
      if (orphans === 'delete' && (!isSoft || held.paranoid)) remove(draft, held, child, { force });
      if (orphans === 'unlink' && !isSoft) unlink(draft, relation, child);
    }
  }
}

export function unlink(draft, relation, child) {
  draft.set(relation.target, child, { [relation.targetKey]: null });
}

/** Brings back a row, and the rows that were deleted at the same moment because it owns them. */
export function restore(draft, entity, row) {
  const { deletedAt } = row;
  draft.set(entity, row, { deletedAt: null });
  for (const relation of entity.relations.filter(owns)) {
    if ((relation.embedded.orphans ?? 'delete') !== 'delete') continue;
    for (const child of heldRows(draft.tables, relation, row)) {
      if (child.deletedAt === deletedAt)
        restore(draft, isOwned(relation) ? relation.target : relation.through, child);
    }
  }
}

/** Does what the database does to the rows that point at one that is gone. */
export function applyOnDelete(draft) {
  const gone = draft.schema.flatMap((entity) =>
    draft.before[entity.name]
      .map((stored) => ({ entity, row: draft.copyOf(stored) }))
      .filter(({ row }) => !draft.tables[entity.name].includes(row)),
  );
  const forEachReferrer = (action, handle) => {
    for (const { entity, row } of gone) {
      for (const foreignKey of draft.foreignKeysTo(entity).filter(({ onDelete }) => onDelete === action)) {
        for (const other of referrers(draft.tables, foreignKey, row)) handle(foreignKey, other);
      }
    }
  };
  forEachReferrer('CASCADE', ({ holder }, row) => {
    draft.drop(holder, row);
    gone.push({ entity: holder, row });
  });
  forEachReferrer('SET NULL', ({ column }, row) => (row[column] = null));
  forEachReferrer('RESTRICT', ({ holder }) => {
    throw new MustRefuse(`a row of ${holder.name} still points at a deleted row`);
  });
}

import type { ManyToManyRelation, OwnedRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { storedName } from '../../database/real-table.js';
import { rowReader } from '../../query/load/select-list.js';
import { notDeletedSql } from '../../query/rules/scope-sql.js';
import { and, column, sql, tableAs } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import type { ChangeSet } from '../state/change-set.js';
import type { Change } from '../state/change.js';
import { holderOf, isChildOf } from '../state/holder.js';
import type { WriteState } from '../state/write-state.js';

/** A row that the document does not name, and that goes because its parent no longer has it. */
interface Loss {
  readonly relation: OwnedRelation | ManyToManyRelation;
  readonly parent: Change;
  readonly child: Change;
}

/** Parents that share the value of a source key share their children, so one alone cannot decide that they go. */
export async function checkSharedChildren(state: WriteState, { changes, matches }: ChangeSet): Promise<void> {
  const losses = changes
    .filter(({ formerOwners, entries }) => formerOwners && entries.length === 0)
    .flatMap((child) => lossesOf(state, child));
  for (const [relation, group] of groupBy(losses, (loss) => loss.relation)) {
    const { source, sourceField, name } = relation;
    const parents = group.map(({ parent }) => parent.stored!);
    const agreeing = [
      ...group.map(({ parent }) => parent),
      ...matches.orphans.flatMap(({ list }) => (list.relation === relation ? list.parent.change! : [])),
      ...changes.filter(({ entity, fate }) => entity === source && fate === 'deleted'),
    ].map(({ stored }) => stored!);
    const isOtherParent = and([
      matchesAny(source, 't', [sourceField], parents),
      sql`NOT (${matchesAny(source, 't', source.key, agreeing)})`,
      notDeletedSql(source, 't'),
    ]);
    const [found] = await state.session.run(
      sql`SELECT ${column('t', sourceField)} FROM ${tableAs(source, 't')} WHERE ${isOtherParent} LIMIT 1`,
    );
    if (!found) continue;
    const other = rowReader([sourceField], [sourceField])(found);
    const { child } = group.find(({ child }) => isChildOf(relation, child.stored!, other)) ?? group[0]!;
    throw state.failure(
      'other_parent',
      child.pointer,
      `Another ${source.name} has the same ${sourceField.name}, and would lose its ${name} too. Remove them by their keys.`,
    );
  }
}

function lossesOf(state: WriteState, child: Change): Loss[] {
  return Object.entries(child.formerOwners!).flatMap(([fieldName, parent]) => {
    if (!parent.stored || (child.fate !== 'deleted' && child.row[fieldName] !== null)) return [];
    return [...parent.entity.relations.values()].flatMap((relation) => {
      if (relation.kind !== 'owned' && relation.kind !== 'manyToMany') return [];
      const { entity, field } = holderOf(relation);
      const isShared = entity === child.entity && field.name === fieldName && mayRepeat(state, relation);
      return isShared && isChildOf(relation, child.stored!, parent.stored) ? { relation, parent, child } : [];
    });
  });
}

function mayRepeat({ tables }: WriteState, { source, sourceField }: Loss['relation']): boolean {
  if (source.key.every((field) => field === sourceField)) return false;
  return !tables
    .get(source)
    ?.uniqueIndexes.some(
      ({ columns, condition }) => condition === null && columns.join() === storedName(sourceField),
    );
}

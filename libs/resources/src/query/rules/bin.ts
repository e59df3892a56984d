// The rows that one soft delete took have the same instant in `deletedAt`, and nothing else tells which they are.
import type { Entity, Relation } from '../../catalog/entity.js';
import { and, column, raw, type Sql, sql } from '../../sql/sql.js';

/** An instant is a whole millisecond. It has this many microseconds more if the delete may have gone beyond what is embedded. */
export const WIDE_MARK = 1;

/** Whether a row of `entity`, which the relation leads to or through, was deleted together with the row of `source`. */
export function takenWithSql(
  relation: Relation,
  source: string,
  entity: Entity,
  alias: string,
): Sql | undefined {
  const { deletedAt, embedded } = relation.source;
  const key = keyToSource(relation);
  if (!deletedAt || !entity.deletedAt || !key || !entity.columns.includes(key)) return undefined;
  const instant = column(source, deletedAt);
  const isOwned = [...embedded.values()].some((branch) => keyToSource(branch.relation) === key);
  if (!isOwned && deletedAt.type.kind !== 'timestamp') return undefined;
  return and([
    sql`${column(alias, entity.deletedAt)} = ${instant}`,
    isOwned
      ? undefined
      : sql`extract(microseconds FROM ${instant})::numeric % 1000 = ${raw(String(WIDE_MARK))}`,
  ]);
}

/** Whether the delete of the relation's source can hide rows of it, which a restore then brings back. */
export function mayBeTaken(relation: Relation): boolean {
  const holder = relation.kind === 'manyToMany' ? relation.through.entity : relation.target;
  return keyToSource(relation) !== undefined && holder.deletedAt !== undefined;
}

function keyToSource(relation: Relation) {
  if (relation.kind === 'manyToMany') return relation.through.toSource;
  return relation.kind === 'owned' ? relation.targetField : undefined;
}

import type { OwnedRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { errorAt } from '../../errors/resource-error.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { and, column, type Sql, sql, tableAs, tableName } from '../../sql/sql.js';
import { isAnyOf } from '../../sql/value-sets.js';
import { identityOf, rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

/** After the statements: no row of a tree may be its own ancestor, by rows that the document leaves out. */
export async function checkCycles(state: WriteState, written: readonly Change[]): Promise<void> {
  for (const [entity, changes] of groupBy(written, (change) => change.entity)) {
    for (const relation of entity.relations.values()) {
      if (relation.kind !== 'owned' || !relation.many || relation.target !== entity) continue;
      const { sourceField: key, targetField } = relation;
      const rows = changes.filter((change) => mayCloseCycle(relation, change));
      if (rows.length === 0) continue;

      await state.pending.settle();
      // Two writes can each make half of a cycle. They take turns here, so the second one sees both halves.
      const lock = sql`SELECT pg_advisory_xact_lock(hashtextextended(${`tree ${tableName(entity)}`}, 0))`;
      const [looped] = (await state.session.runAll([lock, ownAncestorSql(relation, rows)]))[1]!;
      if (!looped) continue;
      const culprit = rows.find(({ row }) => rowIdentity([key], row) === identityOf(key.type, looped[0]))!;
      const pointer = culprit.isOwnedBy(targetField) ? undefined : state.pointerOf(culprit, targetField);
      throw errorAt(
        'validation_failed',
        pointer ?? culprit.pointer,
        `A ${entity.name} cannot be its own descendant.`,
        'cycle',
      );
    }
  }
}

/** A relation that is not embedded is a tree only where a document nests it: a manager may well report to themselves. */
function mayCloseCycle({ source, name, sourceField, targetField }: OwnedRelation, change: Change): boolean {
  const { stored, dirty, row, fate, references } = change;
  const isNested = change.isOwnedBy(targetField);
  if (
    fate === 'deleted' ||
    (row[targetField.name] ?? null) === null ||
    !(isNested || source.embedded.has(name))
  )
    return false;
  if (stored) return dirty.includes(targetField);
  const refersToNew = references.some(({ field }) => field === targetField);
  return !isNested && (refersToNew || rowIdentity([sourceField], row) === rowIdentity([targetField], row));
}

function ownAncestorSql(
  { target: entity, sourceField, targetField, scope }: OwnedRelation,
  rows: readonly Change[],
): Sql {
  const [table, key, parent] = [tableAs(entity, 't'), column('t', sourceField), column('t', targetField)];
  const inScope = scope && scopeSql(entity, 't', scope);
  const isMoved = isAnyOf(
    't',
    sourceField,
    rows.map(({ row }) => row[sourceField.name]),
  );
  return sql`
    WITH RECURSIVE "(ancestry)" (moved, ancestor) AS (
      SELECT ${key}, ${parent} FROM ${table} WHERE ${and([isMoved, inScope])}
      UNION
      SELECT a.moved, ${parent} FROM "(ancestry)" a JOIN ${table} ON ${and([sql`${key} = a.ancestor`, inScope])}
    )
    SELECT moved FROM "(ancestry)" WHERE moved = ancestor LIMIT 1`;
}

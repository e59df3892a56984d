import type { OwnedRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { errorAt } from '../../errors/resource-error.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { and, column, type Sql, sql, tableAs } from '../../sql/sql.js';
import { isAnyOf } from '../../sql/value-sets.js';
import { identityOf, rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

/** After the statements: a row that moved within a tree must not be its own ancestor, by rows that the document leaves out. */
export async function checkCycles(state: WriteState, written: readonly Change[]): Promise<void> {
  const moved = written.filter(({ entity, dirty, owners }) =>
    owners.some(({ field, target }) => target.entity === entity && dirty.includes(field)),
  );
  for (const [entity, changes] of groupBy(moved, (change) => change.entity)) {
    for (const relation of entity.relations.values()) {
      if (relation.kind !== 'owned' || !relation.many || relation.target !== entity) continue;
      const { sourceField: key, targetField } = relation;
      const rows = changes.filter((change) => change.isOwnedBy(targetField));
      if (rows.length === 0) continue;
      const [looped] = await state.session.run(ownAncestorSql(relation, rows));
      if (!looped) continue;
      const culprit = rows.find(({ row }) => rowIdentity([key], row) === identityOf(key.type, looped[0]));
      throw errorAt(
        'validation_failed',
        culprit!.pointer,
        `A ${entity.name} cannot be its own descendant.`,
        'cycle',
      );
    }
  }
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

import { rowReader } from '../../query/load/select-list.js';
import { columns, type Sql, sql, tableAs } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from './change.js';
import type { WriteState } from './write-state.js';

/** What an expression over the alias `t` gives for each of these stored rows of one entity, in one statement. */
export async function selectForEach(
  { session }: WriteState,
  changes: readonly Change[],
  expression: Sql,
): Promise<Map<Change, unknown>> {
  const { entity } = changes[0]!;
  const keyOf = ({ address }: Change) => address!;
  const isAsked = matchesAny(entity, 't', entity.key, changes.map(keyOf));
  const found = await session.run(
    sql`SELECT ${expression}, ${columns('t', entity.key)} FROM ${tableAs(entity, 't')} WHERE ${isAsked}`,
  );
  const readKey = rowReader(entity.key, entity.key, 1);
  const byKey = new Map(found.map((cells) => [rowIdentity(entity.key, readKey(cells)), cells[0]]));
  return new Map(changes.map((change) => [change, byKey.get(rowIdentity(entity.key, keyOf(change)))]));
}

import type { FindOptions } from 'sequelize';
import type { ManyToManyRelation, OwnedRelation, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { NONE } from '../../collections/lists.js';
import { notDeletedSql, scopeSql } from '../../query/rules/scope-sql.js';
import type { Cells } from '../../sql/send.js';
import { and, column, type Sql, sql, tableAs, TRUE } from '../../sql/sql.js';
import { isAnyOf } from '../../sql/value-sets.js';
import { identityOf, rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { RelationInput } from '../state/entry.js';
import type { LastPositions } from '../state/prefetched.js';
import { byPosition, hasValues, holderOf } from '../state/holder.js';
import type { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';

/** The stored children or links of one parent that were loaded, and those of them that a read shows. */
export interface LoadedOrder {
  readonly lists: readonly RelationInput[];
  readonly loaded: readonly Change[];
  /** In the order that settles equal positions. */
  readonly shown: readonly Change[];
}

/** Notes how each list is ordered. Rows that the caller cannot see have positions too, which no other row may take. */
export async function noteStoredOrders(
  state: WriteState,
  matches: Matches,
  relation: OwnedRelation | ManyToManyRelation,
  parents: readonly LoadedOrder[],
): Promise<void> {
  const position = relation.position!;
  const rowOf = ({ lists }: LoadedOrder) => lists[0]!.parent.change!.stored ?? {};
  const unloaded = await lastUnloaded(
    state,
    relation,
    parents.map(rowOf),
    relation.kind === 'owned' ? parents[0]?.lists[0]!.rowScope : undefined,
  );
  const withheld = withheldByParent(state, relation);
  for (const parent of parents) {
    const identity = rowIdentity([relation.sourceField], rowOf(parent));
    const loaded = [...parent.loaded, ...(withheld.get(identity) ?? NONE)];
    const lastHidden = unloaded.get(identity);
    const later = (last: number, { stored }: Change) => Math.max(last, Number(stored![position.name] ?? -1));
    const order = {
      shown: byPosition(position, parent.shown),
      hasHidden:
        state.isUnderRowSecurity(holderOf(relation).entity) ||
        lastHidden !== undefined ||
        parent.shown.length < loaded.length,
      last: loaded.reduce(later, lastHidden ?? -1),
    };
    for (const list of parent.lists) matches.orders.set(list, order);
  }
}

/** The rows that were loaded, and that an `afterFind` hook then took out. */
function withheldByParent(state: WriteState, relation: OwnedRelation | ManyToManyRelation) {
  const { entity, field, scope } = holderOf(relation);
  const withheld = state.changes.filter(
    (row) => row.isWithheld && row.entity === entity && hasValues(entity, row.stored!, scope?.values),
  );
  return groupBy(withheld, ({ stored }) => rowIdentity([field], stored!));
}

/** For each parent that has rows which a scope or a policy hides, the highest position among those. */
async function lastUnloaded(
  state: WriteState,
  relation: OwnedRelation | ManyToManyRelation,
  parents: readonly Row[],
  rowScope: FindOptions | undefined,
): Promise<LastPositions> {
  const prefetched = !rowScope && state.prefetched.hiddenPositionsOf(relation, parents);
  if (prefetched) return prefetched;
  const select = await lastHiddenSql(state, relation, parents, rowScope);
  return lastPositions(relation, select ? await state.session.run(select) : NONE);
}

/** Undefined where no row can be hidden. */
export async function lastHiddenSql(
  state: WriteState,
  relation: OwnedRelation | ManyToManyRelation,
  parents: readonly Row[],
  rowScope?: FindOptions,
): Promise<Sql | undefined> {
  const { entity, field, scope } = holderOf(relation);
  const keys = parents.flatMap((row) => row[relation.sourceField.name] ?? []);
  if (keys.length === 0) return undefined;
  const rules = await state.findHooks.rules([entity]);
  const alias = rules.alias();
  const isSeen = and([rules.scoped(entity, alias, rowScope), rules.allowed(entity, 'read', alias)]);
  if (isSeen === TRUE) return undefined;
  const where = and([
    isAnyOf(alias, field, keys),
    notDeletedSql(entity, alias),
    scope && scopeSql(entity, alias, scope),
    sql`(${isSeen}) IS NOT TRUE`,
  ]);
  return sql`SELECT ${column(alias, field)}, max(${column(alias, relation.position!)}) FROM ${tableAs(entity, alias)} WHERE ${where} GROUP BY 1`;
}

export function lastPositions(
  relation: OwnedRelation | ManyToManyRelation,
  found: readonly Cells[],
): LastPositions {
  const { type } = holderOf(relation).field;
  return new Map(found.map(([key, last]) => [identityOf(type, key), Number(last ?? -1)]));
}

import type { OwnedRelation } from '../../catalog/entity.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { and, TRUE } from '../../sql/sql.js';
import type { Change } from './change.js';
import type { RelationInput } from './entry.js';
import { loadRows } from './load-rows.js';
import type { WriteState } from './write-state.js';

/** The children that the caller sees. `flagged` holds those inside the `where` that an instance was loaded with. */
export function loadChildren(
  state: WriteState,
  relation: OwnedRelation,
  parents: readonly Change[],
  lists: readonly RelationInput[],
) {
  const { target: entity, sourceField, targetField, scope } = relation;
  const among = parents.map(({ stored }) => ({ [targetField.name]: stored![sourceField.name] }));
  const where = (rules: RowRules, alias: string) =>
    and([rules.visible(entity, alias), scope && scopeSql(entity, alias, scope)]);
  const loadedWhere = lists.find((list) => list.loadedWhere)?.loadedWhere;
  const flag =
    loadedWhere && ((_: RowRules, alias: string) => scopeSql(entity, alias, { where: loadedWhere }) ?? TRUE);
  return loadRows(state, { entity, by: [targetField], among, where, flag, lock: true });
}

/** Adding to a long list, or editing one of its rows, need not load the rest. */
export function needsSiblings({ parent, relation, orphans, partial }: RelationInput): boolean {
  if (!parent.change!.stored) return false;
  return (
    (orphans !== 'keep' && !partial) ||
    !relation.many ||
    relation.matchBy.length > 0 ||
    relation.position !== undefined
  );
}

import type { OwnedRelation } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { and, TRUE } from '../../sql/sql.js';
import type { Change } from './change.js';
import type { RelationInput } from './entry.js';
import { loadRows } from './load-rows.js';
import { type RowSearch, searchName } from './row-search.js';
import type { WriteState } from './write-state.js';

/** The children that the caller sees. `flagged` holds those inside the `where` that an instance was loaded with. */
export function loadChildren(
  state: WriteState,
  relation: OwnedRelation,
  parents: readonly Change[],
  lists: readonly RelationInput[],
) {
  const { sourceField, targetField } = relation;
  const among = parents.map(({ stored }) => ({ [targetField.name]: stored![sourceField.name] }));
  return loadRows(state, extend(childSearch(relation, lists), { among }));
}

export function childSearch(relation: OwnedRelation, lists: readonly RelationInput[]): RowSearch {
  const { target: entity, targetField, scope } = relation;
  const rowScope = lists[0]?.rowScope;
  const where = (rules: RowRules, alias: string) =>
    and([rules.visible(entity, alias, { scope: rowScope }), scope && scopeSql(entity, alias, scope)]);
  const loadedWhere = lists.find((list) => list.loadedWhere)?.loadedWhere;
  const flag =
    loadedWhere && ((_: RowRules, alias: string) => scopeSql(entity, alias, { where: loadedWhere }) ?? TRUE);
  return {
    entity,
    by: [targetField],
    where,
    flag,
    lock: true,
    name: (flag ?? rowScope) ? undefined : searchName('children', relation),
  };
}

export function needsSiblings(list: RelationInput): boolean {
  return list.parent.change!.stored !== undefined && concernsSiblings(list);
}

/** Adding to a long list, or editing one of its rows, need not load the rest. */
export function concernsSiblings({ relation, orphans, partial }: RelationInput): boolean {
  return (
    (orphans !== 'keep' && !partial) ||
    !relation.many ||
    relation.matchBy.length > 0 ||
    relation.position !== undefined
  );
}

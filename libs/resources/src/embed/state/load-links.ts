import type { ManyToManyRelation } from '../../catalog/entity.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { and, column, sql, tableAs } from '../../sql/sql.js';
import type { Change } from './change.js';
import type { RelationInput } from './entry.js';
import { needsSiblings } from './load-children.js';
import { loadRows } from './load-rows.js';
import { type RowSearch, searchName } from './row-search.js';
import { shownValues } from './withheld-rows.js';
import type { WriteState } from './write-state.js';

/** Soft-deleted links come too, to be restored. The flag marks those whose target the caller sees. */
export async function loadLinks(
  state: WriteState,
  relation: ManyToManyRelation,
  lists: readonly RelationInput[],
  loadsAll = lists.some(needsSiblings),
) {
  const { sourceField, targetField } = relation;
  const { toSource, toTarget } = relation.through;
  const among = lists.flatMap(({ parent, entries }) => {
    const source = { [toSource.name]: parent.change!.occupied?.[sourceField.name] };
    if (!parent.change!.occupied) return [];
    return loadsAll
      ? [source]
      : entries.map(({ change }) => ({ ...source, [toTarget.name]: change?.occupied?.[targetField.name] }));
  });
  const { changes, flagged } = await loadRows(state, {
    ...linkSearch(relation, lists),
    ...(!loadsAll && { by: [toSource, toTarget] }),
    among,
  });
  const targetOf = ({ stored }: Change) => stored![toTarget.name];
  const isShown = await shownValues(state, relation.target, targetField, [...flagged].map(targetOf));
  for (const link of flagged) if (!isShown(targetOf(link))) flagged.delete(link);
  return { changes, flagged };
}

export function linkSearch(relation: ManyToManyRelation, lists: readonly RelationInput[]): RowSearch {
  const { target, targetField, scope } = relation;
  const { entity, toSource, toTarget, scope: linkScope } = relation.through;
  const where = (rules: RowRules, alias: string) =>
    and([
      rules.scoped(entity, alias),
      rules.allowed(entity, 'read', alias),
      linkScope && scopeSql(entity, alias, linkScope),
    ]);
  const loadedWhere = lists.find((list) => list.loadedWhere)?.loadedWhere;
  const rowScope = lists[0]?.rowScope;
  const flag = (rules: RowRules, link: string) => {
    const alias = rules.alias();
    const conditions = [
      sql`${column(alias, targetField)} = ${column(link, toTarget)}`,
      rules.visible(target, alias, { scope: rowScope }),
      scopeSql(entity, link, { where: rowScope?.through?.where }),
      scope && scopeSql(target, alias, scope),
      loadedWhere && scopeSql(target, alias, { where: loadedWhere }),
    ];
    return sql`EXISTS (SELECT 1 FROM ${tableAs(target, alias)} WHERE ${and(conditions)})`;
  };
  const name = (loadedWhere ?? rowScope) ? undefined : searchName('links', relation);
  return { entity, by: [toSource], where, flag, reaches: [target], lock: true, areLinks: true, name };
}

import type { ManyToManyRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { append } from '../../collections/lists.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { liveValue, scopeSql } from '../../query/rules/scope-sql.js';
import { and, column, sql, tableAs } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { parseValue } from '../../sql/values/parse-value.js';
import { type Change, isSame } from '../state/change.js';
import type { RelationInput } from '../state/entry.js';
import { indexBy, loadRows } from '../state/load-rows.js';
import type { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';
import { needsSiblings } from './match-children.js';
import { bind, notFound, reportDuplicates } from './match-named.js';

/** Pairs the entries of a many-to-many, whose targets are matched, with the stored links. */
export async function matchLinks(
  state: WriteState,
  matches: Matches,
  relation: ManyToManyRelation,
  lists: readonly RelationInput[],
): Promise<void> {
  const { sourceField, targetField } = relation;
  const { entity, toSource, toTarget } = relation.through;
  const { changes, flagged: shown } = await loadLinks(state, relation, lists);
  const linksByParent = groupBy(changes, (link) => rowIdentity([toSource], link.stored!));

  // A shared parent can stand in a document many times, each with its list.
  for (const [parent, ownLists] of groupBy(lists, (list) => list.parent.change!)) {
    const links = (parent.stored && linksByParent.get(rowIdentity([sourceField], parent.stored))) ?? [];
    // A live link is preferred to one that was soft-deleted.
    const live = links.filter((link) => !isSoftDeleted(link));
    const stored = indexBy([toTarget], [...links, ...live]);
    const created = new Map<Change, Change>();

    for (const list of ownLists) {
      reportDuplicates(state, list.entries);
      matches.siblings.set(list, live);
      for (const entry of list.entries) {
        const target = entry.change;
        if (!target) continue;
        let link =
          (target.stored && stored.get(rowIdentity([targetField], target.stored))) ?? created.get(target);
        const isAttached = link?.stored !== undefined && !isSoftDeleted(link);
        if (!isAttached && (entry.expect === 'attached' || entry.expect === 'dropped'))
          throw notFound(state, entry);
        if (!link) created.set(target, (link = state.created(entity)));
        else if (link.stored && !isAttached) matches.restored.add(link);

        link.origin = entry;
        matches.links.set(entry, link);
        if (entry.link) bind(entry.link, link);
        if (entry.expect === 'dropped') matches.orphans.push({ list, child: link });
        else if (!link.isOwnedBy(toSource))
          link.owners = append(link.owners, { field: toSource, target: parent, targetField: sourceField });
      }
    }
    const list = ownLists.find(({ orphans, partial }) => orphans !== 'keep' && !partial);
    if (list) for (const child of live) if (shown.has(child)) matches.orphans.push({ list, child });
  }
}

function isSoftDeleted({ entity, stored }: Change): boolean {
  const { deletedAt } = entity;
  return (
    deletedAt !== undefined &&
    !isSame(deletedAt.type, stored![deletedAt.name], parseValue(deletedAt.type, liveValue(entity), false))
  );
}

/** Soft-deleted links come too, to be restored. The flag marks those whose target the caller sees. */
function loadLinks(state: WriteState, relation: ManyToManyRelation, lists: readonly RelationInput[]) {
  const { target, sourceField, targetField, scope } = relation;
  const { entity, toSource, toTarget, scope: linkScope } = relation.through;
  const loadsAll = lists.some(needsSiblings);
  const among = lists.flatMap(({ parent, entries }) => {
    const source = { [toSource.name]: parent.change!.stored?.[sourceField.name] };
    if (!parent.change!.stored) return [];
    return loadsAll
      ? [source]
      : entries.map(({ change }) => ({ ...source, [toTarget.name]: change?.stored?.[targetField.name] }));
  });

  const where = (rules: RowRules, alias: string) =>
    and([
      rules.scoped(entity, alias),
      rules.allowed(entity, 'read', alias),
      linkScope && scopeSql(entity, alias, linkScope),
    ]);
  const loadedWhere = lists.find((list) => list.loadedWhere)?.loadedWhere;
  const flag = (rules: RowRules, link: string) => {
    const alias = rules.alias();
    const conditions = [
      sql`${column(alias, targetField)} = ${column(link, toTarget)}`,
      rules.visible(target, alias),
      scope && scopeSql(target, alias, scope),
      loadedWhere && scopeSql(target, alias, { where: loadedWhere }),
    ];
    return sql`EXISTS (SELECT 1 FROM ${tableAs(target, alias)} WHERE ${and(conditions)})`;
  };
  return loadRows(state, {
    entity,
    by: loadsAll ? [toSource] : [toSource, toTarget],
    among,
    where,
    flag,
    reaches: [target],
    lock: true,
  });
}

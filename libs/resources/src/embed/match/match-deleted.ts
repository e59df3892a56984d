import type { FindOptions } from 'sequelize';
import type { Entity, Field, OwnedRelation } from '../../catalog/entity.js';
import { concatMap, NONE } from '../../collections/lists.js';
import { notDeletedSql } from '../../query/rules/scope-sql.js';
import { and, sql, TRUE } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Entry, RelationInput } from '../state/entry.js';
import { isChildOf } from '../state/holder.js';
import { indexBy, loadRows } from '../state/load-rows.js';
import type { RowSearch } from '../state/row-search.js';
import type { WriteState } from '../state/write-state.js';
import { findNamed, keyIsClientMade, type Lookup } from './match-named.js';
import { isUniqueOver } from './unique-over.js';

/**
 * A soft-deleted child still holds its key and its unique values. A new child of the same parent that has them takes
 * its place, since it could not be inserted beside it.
 */
export async function matchDeletedChildren(
  state: WriteState,
  relation: OwnedRelation,
  lists: readonly RelationInput[],
): Promise<void> {
  const { target: entity, sourceField, targetField, matchBy, many } = relation;
  const added = concatMap(lists, ({ parent, entries }) => {
    const key = parent.change!.occupied?.[sourceField.name] ?? null;
    return key === null
      ? NONE
      : entries
          .filter(({ change }) => !change!.stored)
          .map((entry) => ({
            child: entry.change!,
            parent: parent.change!.occupied,
            values: { ...relation.scope?.values, ...entry.known, [targetField.name]: key },
          }));
  });
  const scoped = entity.columns.filter(({ name }) => name in (relation.scope?.values ?? {}));
  const withinParent = [...new Set([targetField, ...scoped, ...matchBy])];
  const isUnique = (matchBy.length > 0 || !many) && isUniqueOver(state, entity, withinParent);

  for (const by of isUnique ? [entity.key, withinParent] : [entity.key]) {
    // The former row's key stays, so a child that brings another key cannot take its place.
    const open = added.filter(
      ({ child, values }) =>
        !child.overwrites &&
        rowIdentity(by, values) !== undefined &&
        (by === entity.key || rowIdentity(entity.key, values) === undefined),
    );
    const among = open.map(({ values }) => values);
    const { changes } = await loadRows(state, { entity, by, among, where: softDeleted(entity), lock: true });
    const deleted = indexBy(by, changes);
    for (const { child, parent, values } of open) {
      const former = deleted.get(rowIdentity(by, values));
      if (former && isChildOf(relation, former.stored!, parent)) child.overwrites = former;
    }
  }
}

/** The same for new roots and targets, which `lookup` has not found among the live rows. */
export async function matchDeleted(
  state: WriteState,
  entries: readonly Entry[],
  lookup: Lookup,
  scope?: FindOptions,
): Promise<void> {
  if (!lookup.entity.deletedAt) return;
  const added = entries.filter(({ change }) => change && !change.stored && !change.overwrites);
  for (const [{ change }, former] of await findNamed(state, added, deletedLookup(state, lookup, scope))) {
    if (former.overwrittenBy) continue;
    change!.overwrites = former;
    former.overwrittenBy = change;
  }
}

/** Finds the soft-deleted rows that keep out the rows of `lookup`, and whose place the caller may take. */
export function deletedLookup(
  state: WriteState,
  { entity, identifiers }: Lookup,
  scope?: FindOptions,
): Lookup {
  const keepsOut = (by: readonly Field[]) =>
    entity.deletedAt !== undefined &&
    by.length > 0 &&
    (by === entity.key ? keyIsClientMade(state, entity) : isUniqueOver(state, entity, by));
  // No parent vouches for these rows. A caller who may delete only some must not put an end to the others.
  const where: RowSearch['where'] = (rules, alias) =>
    and([
      softDeleted(entity, scope)(rules, alias),
      rules
        .inBin()
        .allowed(entity, rules.caller.scope(entity, 'delete') === false ? 'create' : 'delete', alias),
    ]);
  return {
    entity,
    identifiers,
    only: identifiers.filter(keepsOut),
    where,
    lock: true,
    name: scope ? 'deleted roots' : 'deleted',
  };
}

/** The soft-deleted rows that the caller could see if they were restored. */
export function softDeleted(entity: Entity, scope?: FindOptions): RowSearch['where'] {
  return (rules, alias) =>
    and([
      sql`(${notDeletedSql(entity, alias) ?? TRUE}) IS NOT TRUE`,
      rules.caller.trusted && !scope ? undefined : rules.scoped(entity, alias, scope),
      rules.inBin().allowed(entity, 'read', alias),
    ]);
}

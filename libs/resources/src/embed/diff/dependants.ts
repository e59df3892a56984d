import { Model } from 'sequelize';
import type { Entity, ManyToManyRelation, OwnedRelation, RelationTree } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import { notDeletedSql, scopeSql } from '../../query/rules/scope-sql.js';
import { destroysWithHooks } from '../../sequelize/associations.js';
import { and, or, type Sql } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import { deleteInstantOf } from '../state/delete-instant.js';
import { NO_RELATIONS } from '../state/entry.js';
import { type Holder, holderOf } from '../state/holder.js';
import { indexBy, loadRows } from '../state/load-rows.js';
import { beneathPurged } from '../state/owners.js';
import { type RowSearch, searchName } from '../state/row-search.js';
import { isSoftDeleted } from '../state/soft-deleted.js';
import type { WriteState } from '../state/write-state.js';

/** Rows that exist only for their parent: children, or the links of a many-to-many. */
export interface Dependants extends Holder {
  readonly relation: OwnedRelation | ManyToManyRelation;
  readonly tree: RelationTree;
}

export function dependantsIn(tree: RelationTree): Dependants[] {
  return [...tree.values()].flatMap(({ relation, children }): Dependants | [] => {
    if (relation.kind !== 'owned' && relation.kind !== 'manyToMany') return [];
    const holder = holderOf(relation);
    return extend(holder, {
      relation,
      tree: relation.kind === 'owned' ? children : NO_RELATIONS,
    });
  });
}

/** Rows hidden from the caller come too: they would go with their parent, so `authorize` must get to refuse. */
export async function loadDependants(
  state: WriteState,
  dependants: Dependants,
  parents: readonly Change[],
  test: DependantTest,
): Promise<Change[]> {
  const { relation, entity, field } = dependants;
  const among = parents.map(({ stored }) => ({ [field.name]: stored![relation.sourceField.name] }));
  const judge = beneathPurged(state);
  const { changes } = await loadRows(
    state,
    extend(dependantSearch(state, dependants, test), {
      among,
      ...(judge && { judge, name: undefined }),
    }),
  );

  const isRival = (child: Change) => test === 'binned' && isSoftDeleted(child);
  for (const { stored } of changes.filter(isRival)) deleteInstantOf(state).avoid(entity, stored!);
  const wanted = changes.filter((child) => !isRival(child));

  const byKey = indexBy([relation.sourceField], parents);
  for (const child of wanted) {
    const parent = byKey.get(rowIdentity([field], child.stored!))!;
    child.origin ??= parent;
    if (parent.fate !== 'kept' || parent.overwrittenBy) child.leave(parent.overwrittenBy ?? parent, field);
  }
  return wanted;
}

/** Which of the dependants are wanted. `binned` are the live ones, for a soft delete. */
type DependantTest = 'all' | 'live' | 'binned' | ((alias: string) => Sql);

export function dependantSearch(
  state: WriteState,
  { relation, entity, field, scope }: Dependants,
  test: DependantTest,
): RowSearch {
  const passes = (alias: string) => {
    if (typeof test === 'function') return test(alias);
    const live = test === 'all' ? undefined : notDeletedSql(entity, alias);
    const rivals = test === 'binned' && deleteInstantOf(state).rivalsSql({ entity, field, scope }, alias);
    return live && rivals ? or([live, rivals]) : live;
  };
  return {
    entity,
    by: [field],
    where: (_, alias) => and([passes(alias), scope && scopeSql(entity, alias, scope)]),
    lock: true,
    name: typeof test === 'string' ? searchName(`${test} dependants`, relation) : undefined,
  };
}

/**
 * The dependants that a delete of `source` rows deletes or unlinks: what the entity embeds, whether or not the write
 * names it, and what `tree` adds. With `hasHooks`, their destroy hooks run.
 */
export function affectedByDelete(
  source: Entity,
  tree: RelationTree,
  isSoft: boolean,
): (Dependants & { unlinks: boolean; hasHooks: boolean })[] {
  const cascading = isSoft
    ? []
    : [...source.relations.values()].filter(
        ({ kind, name }) => kind === 'owned' && destroysWithHooks(source.model, name),
      );
  const branches = cascading.map(
    (relation) => [relation.name, { relation, children: NO_RELATIONS }] as const,
  );
  return dependantsIn(new Map([...branches, ...source.embedded, ...tree])).flatMap((dependants) => {
    const { relation, entity } = dependants;
    const hasHooks = cascading.includes(relation);
    const rule =
      relation.kind !== 'owned' || (hasHooks && relation.orphans === 'keep') ? 'delete' : relation.orphans;
    // A soft-deleted row can be restored, so nothing of its own is removed for good.
    if (rule === 'keep' || (isSoft && (rule === 'unlink' || !entity.deletedAt))) return [];
    return extend(dependants, { unlinks: rule === 'unlink', hasHooks });
  });
}

/** The model's own `destroy()` may archive the row instead, which must then keep what it owns. */
export function hasOwnDestroy({ model }: Entity): boolean {
  return model.prototype.destroy !== Model.prototype.destroy;
}

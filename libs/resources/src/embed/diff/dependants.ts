import type { Entity, ManyToManyRelation, OwnedRelation, RelationTree } from '../../catalog/entity.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { and, type Sql } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import { type Holder, holderOf } from '../state/holder.js';
import { indexBy, loadRows } from '../state/load-rows.js';
import { beneathPurged } from '../state/owners.js';
import type { WriteState } from '../state/write-state.js';

/** Rows that exist only for their parent: children, or the links of a many-to-many. */
export interface Dependants extends Holder {
  readonly relation: OwnedRelation | ManyToManyRelation;
  readonly tree: RelationTree;
}

/** A row owns what its entity embeds, whether or not this write names those relations. */
export function withEmbedded(entity: Entity, tree: RelationTree | undefined): RelationTree {
  return new Map([...entity.embedded, ...(tree ?? [])]);
}

export function dependantsIn(tree: RelationTree): Dependants[] {
  return [...tree.values()].flatMap(({ relation, children }): Dependants | [] => {
    if (relation.kind !== 'owned' && relation.kind !== 'manyToMany') return [];
    const holder = holderOf(relation);
    return {
      ...holder,
      relation,
      tree: withEmbedded(holder.entity, relation.kind === 'owned' ? children : undefined),
    };
  });
}

/** Rows hidden from the caller come too: they would go with their parent, so `authorize` must get to refuse. */
export async function loadDependants(
  state: WriteState,
  { relation, entity, field, scope }: Dependants,
  parents: readonly Change[],
  test: (alias: string) => Sql | undefined,
): Promise<Change[]> {
  const among = parents.map(({ stored }) => ({ [field.name]: stored![relation.sourceField.name] }));
  const where = (_: RowRules, alias: string) => and([test(alias), scope && scopeSql(entity, alias, scope)]);
  const { changes } = await loadRows(state, {
    entity,
    by: [field],
    among,
    where,
    judge: beneathPurged(state),
    lock: true,
  });

  const byKey = indexBy([relation.sourceField], parents);
  for (const child of changes) {
    const parent = byKey.get(rowIdentity([field], child.stored!))!;
    child.origin ??= parent;
    if (parent.fate !== 'kept' || parent.overwrittenBy) child.leave(parent.overwrittenBy ?? parent, field);
  }
  return changes;
}

import { Model, type WhereOptions } from 'sequelize';
import type { Entity, ManyToManyRelation, OwnedRelation, Relation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { pointerTo } from '../../errors/pointer.js';
import { rowReader } from '../../query/load/select-list.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { isConcealed } from '../../sequelize/concealed-relations.js';
import { changedNames, valuesOf } from '../../sequelize/instances.js';
import { isAsLoaded, loadedWith, relatedValue } from '../../sequelize/loaded-relations.js';
import { and, column, columns, sql } from '../../sql/sql.js';
import { isAnyOf } from '../../sql/value-sets.js';
import { type Identity, identityOf, rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import { rowsIn } from '../state/compare-output.js';
import type { LoadedInput } from '../state/entry.js';
import { holderOf } from '../state/holder.js';
import type { WriteState } from '../state/write-state.js';
import { reportUnwritable } from './check-unwritable.js';

/** A relation as it stands on an instance. */
interface Loaded {
  readonly instance: Model;
  readonly relation: Relation;
  readonly pointer: string;
}

/** Refuses the edits in an instance's loaded relations that this write would not store. */
export async function checkLoaded(
  state: WriteState,
  changes: readonly Change[],
  inputs: readonly LoadedInput[],
): Promise<void> {
  if (inputs.length === 0) return;
  const seen = new Set<unknown>(changes.flatMap(({ entries }) => entries.map(({ instance }) => instance)));
  const lists: (Loaded & { readonly relation: OwnedRelation | ManyToManyRelation })[] = [];

  /** With `isLinked`, the write itself stores which rows the relation holds. */
  const visit = ({ instance, relation, pointer }: Loaded, isLinked: boolean): void => {
    const rows = rowsIn(relation, relatedValue(instance, relation.name));
    if (!isLinked && (rows.some((row) => !(row instanceof Model)) || isRepointed(instance, relation, rows)))
      return reportUnwritable(state, pointer, relation.name);
    if (!isLinked && (relation.kind === 'owned' || relation.kind === 'manyToMany'))
      lists.push({ instance, relation, pointer });

    rows.forEach((row, index) => {
      const at = relation.many ? pointerTo(pointer, index) : pointer;
      if (!(row instanceof Model)) return;
      const link = relation.kind === 'manyToMany' ? relation.through.entity : undefined;
      const linkRow = link && relatedValue(row, link.name);
      if (!isLinked && linkRow instanceof Model && !seen.has(linkRow) && isEdited(link!, linkRow))
        reportUnwritable(state, pointerTo(at, link!.name), relation.name);
      if (seen.has(row)) return;
      seen.add(row);
      if (isEdited(relation.target, row) && !(isLinked && row.isNewRecord))
        return reportUnwritable(state, at, relation.name);
      for (const next of relation.target.relations.values()) {
        if (relatedValue(row, next.name) !== undefined && !isConcealed(row, next.name))
          visit({ instance: row, relation: next, pointer: pointerTo(at, next.name) }, false);
      }
    });
  };
  for (const { entry, relation } of inputs) {
    const isLinked = entry.relations.some((list) => list.relation === relation);
    visit(
      { instance: entry.instance!, relation, pointer: pointerTo(entry.pointer, relation.name) },
      isLinked,
    );
  }

  for (const [relation, ofRelation] of groupBy(lists, (list) => list.relation)) {
    for (const [where, group] of groupBy(
      ofRelation,
      ({ instance }) => loadedWith(instance, relation.name).where,
    )) {
      const stored = await storedKeys(state, relation, group, where);
      for (const { instance, pointer } of group) {
        if (
          holdsOtherRows(
            relation,
            instance,
            stored.get(rowIdentity([relation.sourceField], valuesOf(instance))) ?? [],
          )
        ) {
          const message = `"${relation.name}" holds other rows than are stored, and is not saved here. Name it in \`include\` to store it, or reload it.`;
          state.report(pointer, 'not_writable', message);
        }
      }
    }
  }
}

function isEdited({ columns }: Entity, instance: Model): boolean {
  return instance.isNewRecord || columns.some(({ name }) => changedNames(instance).has(name));
}

function isRepointed(instance: Model, relation: Relation, [target]: readonly unknown[]): boolean {
  if (relation.kind !== 'belongsTo' || isAsLoaded(instance, relation.name, target ?? null)) return false;
  const key = target instanceof Model ? rowIdentity([relation.targetField], valuesOf(target)) : undefined;
  return key !== rowIdentity([relation.sourceField], valuesOf(instance));
}

/** Taking a row out of a list leaves no trace on the instance, so only the stored list can show it. */
function holdsOtherRows(
  relation: OwnedRelation | ManyToManyRelation,
  instance: Model,
  stored: readonly (Identity | undefined)[],
): boolean {
  const rows = rowsIn(relation, relatedValue(instance, relation.name)) as Model[];
  const keys = new Set(rows.map((row) => rowIdentity(relation.target.key, valuesOf(row))));
  const isStored = new Set(stored);
  // An include can reach past a scope, so a row that is not listed here may still be related.
  const isAdded = (row: Model) => {
    const key = rowIdentity(relation.target.key, valuesOf(row));
    if (key === undefined || isStored.has(key)) return false;
    if (relation.kind === 'manyToMany') return relatedValue(row, relation.through.entity.name) === undefined;
    const { targetField, sourceField } = relation;
    return (
      targetField.name in valuesOf(row) &&
      rowIdentity([targetField], valuesOf(row)) !== rowIdentity([sourceField], valuesOf(instance))
    );
  };
  if (rows.some(isAdded)) return true;
  if (loadedWith(instance, relation.name).incomplete) return false;
  if (!relation.many)
    return rows.length === 0 && stored.length > 0 && !isAsLoaded(instance, relation.name, null);
  return keys.has(undefined) ? rows.length < isStored.size : stored.some((key) => !keys.has(key));
}

/** The keys of the related rows, by their parent's. */
async function storedKeys(
  state: WriteState,
  relation: OwnedRelation | ManyToManyRelation,
  parents: readonly Loaded[],
  loadedWhere: WhereOptions | undefined,
): Promise<Map<Identity | undefined, (Identity | undefined)[]>> {
  const { target, sourceField } = relation;
  const { entity, field } = holderOf(relation);
  const keys = parents.flatMap(({ instance }) =>
    instance.isNewRecord ? [] : (valuesOf(instance)[sourceField.name] ?? []),
  );
  if (keys.length === 0 || target.key.length === 0) return new Map();
  const rules = await state.findHooks.rules(new Set([target, entity]));
  const { alias, linkAlias, from, where } = rules.related(relation);
  const isListed = and([
    isAnyOf(linkAlias, field, keys),
    where,
    loadedWhere && scopeSql(target, alias, { where: loadedWhere }),
  ]);
  const found = await state.session.run(
    sql`SELECT ${column(linkAlias, field)}, ${columns(alias, target.key)} FROM ${from} WHERE ${isListed}`,
  );
  const readKey = rowReader(target.key, target.key, 1);
  const byParent = groupBy(found, ([key]) => identityOf(field.type, key));
  return new Map(
    [...byParent].map(([key, rows]) => [key, rows.map((cells) => rowIdentity(target.key, readKey(cells)))]),
  );
}

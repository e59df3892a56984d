import type { Entity, ForeignKey, Row } from '../catalog/entity.js';
import { isExpression } from '../catalog/sequelize-internals.js';
import { groupBy } from '../collections/group-by.js';
import { rulesAfterFindHooks } from '../query/find-hooks.js';
import { and, column, sql, tableAs, TRUE } from '../sql/sql.js';
import { isAnyOf } from '../sql/value-sets.js';
import { type Identity, identityOf, rowIdentity } from '../sql/values/compare-values.js';
import { type Change, isSame } from './change.js';
import { nameable } from './load-rows.js';
import type { Matches } from './matches.js';
import type { WriteState } from './write-state.js';

/** A foreign key that the document sets must name a row that the caller can see, or one that the write creates. */
export async function checkReferences(state: WriteState): Promise<void> {
  const byEntity = groupBy(state.changes, ({ entity }) => entity);
  for (const [entity, changes] of byEntity) {
    for (const key of entity.foreignKeys) {
      const { field, target, targetField } = key;
      const pointing = changes.filter((change) => setsKey(state, change, key));
      if (pointing.length === 0) continue;

      const created = new Map(
        (byEntity.get(target) ?? []).flatMap((row) =>
          row.stored ? [] : [[rowIdentity([targetField], row.row), row] as const],
        ),
      );
      const outside = pointing.filter((change) => {
        const row = created.get(rowIdentity([field], change.row));
        if (row) change.link(field, row, targetField);
        return !row;
      });
      const isSeen = await visibility(
        state,
        key,
        outside.map(({ row }) => row),
      );
      const unseen = outside.find(({ row }) => !isSeen(row));
      if (unseen) throw missingTarget(state, unseen, key);
    }
  }
}

/** A row that the constraint finds missing gets the same words, so that a hidden row cannot be told from it. */
export function missingTargetMessage(target: Entity | undefined): string {
  return `There is no such ${target?.name ?? 'row'}.`;
}

function missingTarget(state: WriteState, change: Change, { field, target }: ForeignKey): Error {
  return state.failure(
    'foreign_key_violation',
    state.pointerOf(change, field) ?? change.pointer,
    missingTargetMessage(target),
  );
}

function setsKey(state: WriteState, change: Change, { field, when }: ForeignKey): boolean {
  const { entity, row, stored, dirty, entries, links, owners } = change;
  const value = row[field.name];
  if (value === null || value === undefined || entries.length === 0 || change.fate === 'deleted')
    return false;
  if (owners.some((owner) => owner.field === field) || links.some((link) => link.field === field))
    return false;
  if (stored && !dirty.some((changed) => changed === field || changed.name in when)) return false;
  if (
    isExpression(value) ||
    change.refused?.includes(field) ||
    state.caller.assigned(entity)?.[field.name] !== undefined
  )
    return false;
  return Object.entries(when).every(
    ([name, marker]) => !entity.fields.has(name) || isSame(entity.fields.get(name)!.type, marker, row[name]),
  );
}

/** A target that the caller cannot see reads as null. Writing that null back must not clear the key. */
export async function keepUnseenTargets(state: WriteState, { lists }: Matches): Promise<void> {
  const cleared = lists.filter(({ relation, value, parent }) => {
    return (
      relation.kind === 'belongsTo' &&
      value === null &&
      (parent.change!.stored?.[relation.sourceField.name] ?? null) !== null
    );
  });
  for (const [{ sourceField: field, target, targetField }, group] of groupBy(
    cleared,
    ({ relation }) => relation,
  )) {
    const isSeen = await visibility(
      state,
      { field, target, targetField },
      group.map(({ parent }) => parent.change!.stored!),
      true,
    );
    for (const list of group) if (!isSeen(list.parent.change!.stored!)) list.unchanged = true;
  }
}

/** Asks the database only when some rule could hide a target; that one exists at all is the constraint's business. */
async function visibility(
  state: WriteState,
  { field, target, targetField }: Omit<ForeignKey, 'when'>,
  rows: readonly Row[],
  asRead = false,
): Promise<(row: Row) => boolean> {
  if (rows.length === 0) return () => true;
  const rules = await rulesAfterFindHooks(state.caller, [target], state.transaction);
  const alias = rules.alias();
  const rule = asRead ? rules.visible(target, alias) : nameable(target)(rules, alias);
  if (rule === TRUE) return () => true;

  const named = isAnyOf(alias, targetField, [...new Set(rows.map((row) => row[field.name]))]);
  const found = await state.session.run(
    sql`SELECT ${column(alias, targetField)} FROM ${tableAs(target, alias)} WHERE ${and([named, rule])}`,
  );
  const seen = new Set<Identity | undefined>(found.map(([value]) => identityOf(targetField.type, value)));
  return (row) => seen.has(identityOf(targetField.type, row[field.name]));
}

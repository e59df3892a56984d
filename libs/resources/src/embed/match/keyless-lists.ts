import type { FieldMember } from '../../access/entity-view.js';
import type { KeyedRelation } from '../../catalog/entity.js';
import { hasHook } from '../../sequelize/hooks.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { isRecord } from '../../sql/values/misfit.js';
import type { Change } from '../state/change.js';
import { repeatsField, rowsIn } from '../state/compare-output.js';
import type { Entry, RelationInput } from '../state/entry.js';
import { repeatingStored } from '../state/repeats.js';
import type { WriteState } from '../state/write-state.js';

/**
 * A read can show related rows without their keys. Sent back, they look like new rows that replace the stored ones.
 * So a list without any key that repeats the stored rows is taken for what was read, and left alone.
 */
export async function leaveRepeatedLists(
  state: WriteState,
  relation: KeyedRelation,
  lists: readonly RelationInput[],
): Promise<void> {
  if (lists.length === 0) return;
  const sent = lists.map((list) => ({
    list,
    parent: list.parent.change!,
    value: list.value,
    partial: list.partial,
    shown: list.reach && [list.reach, list.tree],
  }));
  // Children that come as `{}` say only how many they are, which `resemblesSiblings` has compared.
  const isCounted = ({ value }: { value: unknown }) => relation.kind === 'owned' && isBlank(relation, value);
  const toRead = sent.filter((one) => !isCounted(one));
  for (const { list } of [...sent.filter(isCounted), ...(await repeatingStored(state, relation, toRead))]) {
    if (!list.partial || !relation.many) list.leaveAlone();
    else {
      const message = `These rows have no keys and repeat stored ones, so they could be those or new ones. Send the key of each stored ${relation.target.name}.`;
      state.report(list.pointer, 'key_required', message);
    }
  }
}

/** Whether a list could be a read of stored rows that lacks their keys. `isIdentified` tells entries that are found otherwise. */
export function mayRepeatStored(list: RelationInput, isIdentified: (entry: Entry) => boolean): boolean {
  const { parent, entries, value, relation, partial, orphans } = list;
  // A list that only adds may well add equal rows. A read marks it as partial when it hides their keys.
  if (!parent.change!.stored || value === undefined || (orphans === 'keep' && relation.many && !partial))
    return false;
  // Added to a list, `{}` repeats nothing that could tell it from a new row.
  if (partial && relation.many && isBlank(relation, value)) return false;
  return (
    entries.every(
      ({ known, instance, entity }) => !instance && rowIdentity(entity.key, known) === undefined,
    ) &&
    !entries.every(isIdentified) &&
    rowsIn(relation, value).some(isRecord)
  );
}

function isBlank(relation: KeyedRelation, value: unknown): boolean {
  return rowsIn(relation, value).every((row) => isRecord(row) && Object.keys(row).length === 0);
}

/** A quick test on the loaded children, which spares most new lists the read that a full comparison takes. */
export function resemblesSiblings(
  state: WriteState,
  list: RelationInput,
  siblings: readonly Change[],
): boolean {
  const { relation, entries, partial } = list;
  // A lone has-one is found without its key.
  if (siblings.length < (relation.many || partial ? entries.length : 2)) return false;
  if (relation.many && !partial && siblings.length > entries.length) return false;
  if (hasHook(relation.target.model, 'afterFind')) return true;
  const view = state.caller.view(relation.target);
  const plain = Object.entries(entries[0]!.given)
    .map(([name, input]) => ({ member: view.byProperty.get(name) as FieldMember, input }))
    .filter(
      ({ member: { field, present, mask } }) => !field.virtual && !field.hasGetter && !present && !mask,
    );
  return siblings.some(({ stored }) =>
    plain.every(({ member, input }) => repeatsField(state.caller, member, input, stored!)),
  );
}

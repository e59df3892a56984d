import type { FieldMember } from '../../access/entity-view.js';
import { plainPresenter } from '../../access/wire-format.js';
import type { Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { read } from '../../query/read.js';
import { hasHook } from '../../sequelize/hooks.js';
import { rowIdentity, sameJson } from '../../sql/values/compare-values.js';
import { holdsJson } from '../../sql/values/json-numbers.js';
import type { Change } from '../state/change.js';
import { isOnlyOutput, maskedOutput, plainOutput } from '../state/compare-output.js';
import { indexBy } from '../state/load-rows.js';
import { mayBeMasked } from '../state/parse-input.js';
import type { WriteState } from '../state/write-state.js';
import { maskOver, valueIn } from './stored-output.js';

/**
 * Whether input equals what a read shows of a stored row, and so means "as it is". Output can differ from the column:
 * a getter, a format, a schema or a hook may change it, and JSON rounds a large number.
 */
export function repeatsOutput(
  state: WriteState,
  change: Change,
  member: FieldMember,
  input: unknown,
): boolean {
  const { entity, stored, shown } = change;
  const { field, present, readable } = member;
  const masked = maskOver(state, change, member);
  const { withRelated } = change;
  if (
    withRelated &&
    sameJson(
      input,
      maskedOutput(state.caller, entity, member, () => withRelated),
    )
  )
    return true;
  if (masked !== undefined) return sameJson(input, masked);
  if (!readable) return false;
  if (!shown && !field.virtual && !field.hasGetter && !field.hasSetter && !present && !holdsJson(field.type))
    return false;

  let value: unknown;
  try {
    value = shown ? shown[field.name] : valueIn(change, stored!, field);
  } catch {
    // It may need relations that a write does not load. Without a setter it is only output.
    return field.virtual && !field.hasSetter;
  }
  if (value === undefined)
    return input === null && field.virtual && state.caller.view(entity).schema.emptyPolicy === 'SET_NULL';
  if (isOnlyOutput(field)) return true;
  return (
    sameJson(input, present ? present(value, shown ?? stored!) : plainOutput(field, value)) ||
    (!present && !field.hasGetter && sameJson(input, value))
  );
}

/** Notes how a read shows the stored rows that entries may edit, where `afterFind` hooks may change values. */
export async function noteShownByHooks(state: WriteState, changes: readonly Change[]): Promise<void> {
  const { caller, transaction } = state;
  for (const [entity, group] of groupBy(changes, (change) => change.entity)) {
    if (!hasHook(entity.model, 'afterFind') || entity.key.length === 0) continue;
    // A caller who sends the stored value may have guessed it.
    const isEdit = (name: string, input: unknown, stored: Row) =>
      caller.trusted ? !sameJson(input, stored[name]) : !entity.key.includes(entity.fields.get(name)!);
    const edited = group.filter(
      ({ stored, entries }) =>
        stored &&
        entries.some(
          ({ given, instance }) =>
            !instance && Object.keys(given).some((name) => isEdit(name, given[name], stored)),
        ),
    );
    if (edited.length === 0 || caller.scope(entity, 'read') === false) continue;
    const single = entity === state.root && edited.length === 1;
    if (!single && !caller.trusted && edited.every(({ shown }) => shown)) continue;
    const keys = edited.map(({ stored }) => stored!);
    const result = await read({ entity, caller, transaction, keys, query: {}, unscoped: true, single });
    const byKey = indexBy(entity.key, edited);
    result.rows.forEach(
      (row, index) => (byKey.get(rowIdentity(entity.key, result.identify(index)))!.shown = row),
    );
  }
}

/** A table can hold a value that its entity would refuse, and a read shows it all the same. */
export function repeatsStored({ stored }: Change, { field, readable }: FieldMember, input: unknown): boolean {
  if (!stored || !readable || mayBeMasked(field)) return false;
  return sameJson(input, plainPresenter(field.type)?.(stored[field.name]) ?? stored[field.name]);
}

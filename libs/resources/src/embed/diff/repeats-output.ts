import type { FieldMember } from '../../access/entity-view.js';
import { plainPresenter } from '../../access/wire-format.js';
import type { Schema } from '../../catalog/declarations.js';
import type { Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { read } from '../../query/read.js';
import { hasHook } from '../../sequelize/hooks.js';
import { instanceOver } from '../../sequelize/instances.js';
import { rowIdentity, sameJson } from '../../sql/values/compare-values.js';
import { copyValue } from '../../sql/values/copy-value.js';
import { holdsJson } from '../../sql/values/json-numbers.js';
import type { Change } from '../state/change.js';
import { isOnlyOutput, plainOutput } from '../state/compare-output.js';
import { indexBy } from '../state/load-rows.js';
import { mayBeMasked } from '../state/parse-input.js';
import type { WriteState } from '../state/write-state.js';

/**
 * Whether input equals what a read shows of a stored row, and so means "as it is". Output can differ from the column:
 * a getter, a format or a hook may change it, and JSON rounds a large number. `shown` is the row as hooks left it.
 */
export function repeatsOutput(
  { entity, stored }: Change,
  { field, present, readable }: FieldMember,
  input: unknown,
  shown: Row | undefined,
  { emptyPolicy }: Schema,
): boolean {
  if (!readable) return false;
  if (!shown && !field.virtual && !field.hasGetter && !field.hasSetter && !present && !holdsJson(field.type))
    return false;

  let value = (shown ?? stored!)[field.name];
  try {
    if (field.hasGetter && !shown)
      value = instanceOver(entity.model, copyValue(stored!), stored).get(field.name);
  } catch {
    // It may need relations that a write does not load. Without a setter it is only output.
    return field.virtual && !field.hasSetter;
  }
  if (value === undefined) return input === null && field.virtual && emptyPolicy === 'SET_NULL';
  if (isOnlyOutput(field)) return true;
  return (
    sameJson(input, present ? present(value, shown ?? stored!) : plainOutput(field, value)) ||
    (!present && !field.hasGetter && sameJson(input, value))
  );
}

/** The stored rows that an entry seems to edit, as a read gives them where `afterFind` hooks may change values. */
export async function shownByHooks(state: WriteState, changes: readonly Change[]): Promise<Map<Change, Row>> {
  const { caller, transaction } = state;
  const shown = new Map<Change, Row>();
  for (const [entity, group] of groupBy(changes, (change) => change.entity)) {
    if (!hasHook(entity.model, 'afterFind') || entity.key.length === 0) continue;
    const edited = group.filter(
      ({ stored, entries }) =>
        stored &&
        entries.some(
          ({ given, instance }) =>
            !instance && Object.keys(given).some((name) => !sameJson(given[name], stored[name])),
        ),
    );
    if (edited.length === 0 || caller.scope(entity, 'read') === false) continue;
    const keys = edited.map(({ stored }) => stored!);
    const result = await read({
      entity,
      caller,
      transaction,
      keys,
      query: {},
      unscoped: true,
      single: entity === state.root && keys.length === 1,
    });
    const byKey = indexBy(entity.key, edited);
    result.rows.forEach((row, index) =>
      shown.set(byKey.get(rowIdentity(entity.key, result.identify(index)))!, row),
    );
  }
  return shown;
}

/** A table can hold a value that its entity would refuse, and a read shows it all the same. */
export function repeatsStored({ stored }: Change, { field, readable }: FieldMember, input: unknown): boolean {
  if (!stored || !readable || mayBeMasked(field)) return false;
  return sameJson(input, plainPresenter(field.type)?.(stored[field.name]) ?? stored[field.name]);
}

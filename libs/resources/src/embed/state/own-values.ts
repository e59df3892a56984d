// Values that come from the application's own code: defaults, setters, hooks, scopes and policies.
import type { Field, Row } from '../../catalog/entity.js';
import { changedNames } from '../../sequelize/instances.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { asStoredIfKey } from '../../sql/values/as-stored.js';
import { Misfit } from '../../sql/values/misfit.js';
import { parseValue } from '../../sql/values/parse-value.js';
import { type Change, isSame } from './change.js';
import type { WriteState } from './write-state.js';

/** Call it before a setter, a validator or a hook gets a row's instance. `absorb` then takes up what that code set. */
export function watchInstance(state: WriteState, change: Change): { before: Row; absorb(): void } {
  const { entity, row, stored, instance } = change;
  const before = { ...row };
  const absorb = () => {
    for (const field of entity.fields.values()) {
      const value = row[field.name];
      const isFlagged = changedNames(instance).has(field.name);
      // `changed(name, true)` after an edit in place leaves the object the same. A new row stores such an edit anyway.
      const mayBeEdited = isStructure(value) && (stored ? isFlagged : !isStamp(state, field, value));
      if (
        value === undefined ||
        (value === before[field.name] && !mayBeEdited) ||
        state.isRefused(change, field)
      )
        continue;
      row[field.name] = normalized(state, change, field, value);
      if (stored)
        change.markDirty(
          field,
          field.virtual ? isFlagged : !isSame(field.type, row[field.name], stored[field.name]),
        );
      change.copyToTwins(field);
    }
  };
  return { before, absorb };
}

/** A timestamp that still holds the instant of the write needs no parsing. */
function isStamp({ now }: WriteState, { type }: Field, value: unknown): boolean {
  return type.kind === 'timestamp' && value instanceof Date && value.getTime() === now.getTime();
}

function isStructure(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}

export function parseOwn(field: Field, value: unknown): unknown {
  return value === undefined || field.virtual || isExpression(value)
    ? value
    : asStoredIfKey(field.type, parseValue(field.type, value, false));
}

/** A value that the application's own code supplied, in its column's form. */
export function normalized(state: WriteState, change: Change, field: Field, value: unknown): unknown {
  const parsed = parseOwn(field, value);
  if (!(parsed instanceof Misfit)) return parsed;
  state.reportField(change, field, parsed.code, parsed.message);
  return value;
}

/** Forces values onto a row, as a scope or a policy does. */
export function assignAll(state: WriteState, change: Change, values: Row | undefined): void {
  for (const name in values) {
    const field = change.entity.fields.get(name);
    if (field) change.set(field, normalized(state, change, field, values[name]));
  }
}

import type { Entity, Field } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { instanceOver, valuesOf } from '../../sequelize/instances.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { asStored } from '../../sql/values/as-stored.js';
import { Misfit } from '../../sql/values/misfit.js';
import type { Entry } from '../state/entry.js';
import { parseInput } from '../state/parse-input.js';
import type { WriteState } from '../state/write-state.js';

/** Parses the values that can identify an entry's row: its key and `alsoBy`. False when one does not fit its column. */
export function identifyEntry(
  state: WriteState,
  entry: Entry,
  alsoBy: readonly Field[],
  isBare = false,
): boolean {
  const { caller } = state;
  const { entity, given, known } = entry;
  for (const { relation, entries } of entry.relations) {
    if (relation.kind === 'belongsTo' && entries[0])
      known[relation.sourceField.name] = entries[0].known[relation.targetField.name];
  }

  // A row is known by what it was created with.
  const assigned = caller.assigned(entity, 'create');
  for (const field of alsoBy.length > 0 ? [...entity.key, ...alsoBy] : entity.key) {
    const input = given[field.name];
    if (assigned?.[field.name] !== undefined && !isExpression(assigned[field.name]))
      known[field.name] = asStored(field.type, assigned[field.name]);
    else if (input !== undefined && !isExpression(input)) {
      const member = caller.view(entity).of(field);
      const value = parseInput(caller, member, input);
      if (value instanceof Misfit) {
        state.report(
          isBare ? entry.pointer : pointerTo(entry.pointer, member.name),
          value.code,
          value.message,
        );
        return false;
      }
      const set = field.hasSetter && !entry.instance ? throughSetter(entity, field, value) : value;
      known[field.name] = asStored(field.type, set);
    }
  }
  return true;
}

/** A setter that normalises, as one that lowercases an email, decides which row is meant. */
function throughSetter({ model }: Entity, field: Field, value: unknown): unknown {
  if (value === null) return null;
  try {
    return valuesOf(instanceOver(model, {}, undefined).set(field.name, value))[field.name];
  } catch {
    // It throws again when the value is assigned, and is reported there.
    return value;
  }
}

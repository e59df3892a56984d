import type { Caller } from '../../access/caller.js';
import type { FieldMember } from '../../access/entity-view.js';
import type { Field } from '../../catalog/entity.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { asStoredIfKey } from '../../sql/values/as-stored.js';
import { Misfit } from '../../sql/values/misfit.js';
import { parseValue } from '../../sql/values/parse-value.js';

/** Reads what was sent for a field into a value of its column, or a `Misfit`. */
export function parseInput(caller: Caller, { field, convert }: FieldMember, input: unknown): unknown {
  if (isExpression(input)) return input;
  const fromCaller = !caller.trusted;
  // A form has no null: a field left blank arrives as empty text.
  if (input === null || (input === '' && fromCaller && !TEXT_KINDS.includes(field.type.kind))) return null;
  const converted = convert ? (convert(input) ?? null) : input;
  if (converted instanceof Misfit) return converted;
  const parsed = parseValue(field.type, converted, fromCaller);
  // A setter may take another unit than the column holds.
  return field.hasSetter ? parsed : asStoredIfKey(field.type, parsed);
}

const TEXT_KINDS = ['text', 'json', 'binary', 'other'];

/** A caller sees such a field only through a function, so comparing input with the column would confirm a guess. */
export function mayBeMasked({ hasGetter, rules }: Field): boolean {
  return hasGetter || typeof rules.format === 'function';
}

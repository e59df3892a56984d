import type { FieldMember } from '../../access/entity-view.js';
import type { Field } from '../../catalog/entity.js';
import { type FieldType, isNumeric } from '../../catalog/field-type.js';
import { pointerTo } from '../../errors/pointer.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { isRecord, isUnsafeInteger, Misfit } from '../../sql/values/misfit.js';
import { parseDecimal, plainDecimal } from '../../sql/values/parse-numbers.js';
import type { Change, RowSource } from '../state/change.js';
import { maskedOutput } from '../state/compare-output.js';
import type { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';
import { valueIn } from './stored-output.js';

export function isIncrement({ type }: Field, input: unknown): input is { increment: unknown } {
  return (
    typeof input === 'object' &&
    isNumeric(type) &&
    isRecord(input) &&
    Object.keys(input).join() === 'increment'
  );
}

/** The other values of a row that is only referred to are passed over as a copy of what was read. An increment is no copy. */
export function refuseStrayIncrements(state: WriteState, { lists }: Matches): void {
  for (const { relation, entries } of lists) {
    if (relation.kind === 'owned') continue;
    for (const entry of entries) {
      for (const name in entry.given) {
        const field = entry.entity.fields.get(name)!;
        if (!isIncrement(field, entry.given[name]) || entry.isBound) continue;
        const pointer = pointerTo(entry.pointer, state.caller.view(entry.entity).of(field).name);
        state.report(
          pointer,
          'not_writable',
          `This ${entry.entity.name} is only referred to here, and cannot be changed.`,
        );
      }
    }
  }
}

/**
 * The value that the caller would send after reading the row and adding to it, or a `Misfit`. The row is locked, so no
 * other write can come between. Several entries for one row add up.
 */
export function resolveIncrement(
  state: WriteState,
  change: Change,
  entry: RowSource,
  member: FieldMember,
  amount: unknown,
): unknown {
  const { field } = member;
  const pointer = pointerTo(entry.pointer, member.name);
  const refusal = () => state.failure('forbidden', pointer, 'You may not increment this field.');
  // Whether the result is valid would tell of a value that the caller cannot read.
  if (member.input !== 'write' || !member.readable) throw refusal();

  // An instance's values do not pass its setters again.
  const value = entry.instance ? change.row[field.name] : readValue(state, change, field);
  if (value === undefined && change.shown && !field.virtual) throw refusal();
  if (value instanceof Misfit) return value;
  if (value === null || value === undefined || isExpression(value))
    return new Misfit('There is no value to add to. Give the field a number first.');

  const output = entry.instance ? value : outputOf(state, change, member, value);
  // Without `parse`, nothing would turn the sum back into the column's unit.
  if (
    !Object.is(output, value) &&
    !(isNumber(output) && (member.convert ?? Number(output) === Number(value)))
  )
    throw refusal();
  // Without a setter, nor would anything undo a getter.
  if (
    field.hasGetter &&
    !field.hasSetter &&
    !member.convert &&
    Number(value) !== Number(change.row[field.name])
  )
    throw refusal();

  const result = sum(field.type, output, amount);
  if (result instanceof Misfit) return result;
  if (state.checkSums) {
    const sums = (state.sums ??= new Map<string, Set<unknown>>());
    sums.set(pointer, (sums.get(pointer) ?? new Set()).add(result));
  }
  // The result includes what earlier entries gave.
  if (change.dirty.includes(field)) change.impose(field, change.stored![field.name]);
  return result;
}

function readValue({ caller }: WriteState, change: Change, field: Field): unknown {
  const { shown, dirty, row } = change;
  if (isExpression(row[field.name])) return null;
  // Server code can name what a read leaves out.
  if (shown && !dirty.includes(field) && (!caller.trusted || field.name in shown)) return shown[field.name];
  try {
    return valueIn(change, row, field);
  } catch {
    return new Misfit('Its getter needs more than the row. Send the value itself.');
  }
}

function outputOf(state: WriteState, change: Change, member: FieldMember, value: unknown): unknown {
  const { shown, row, entity } = change;
  const current = { ...(shown ?? row), [member.property]: value };
  if (member.mask) return maskedOutput(state.caller, entity, member, () => current);
  return member.present ? member.present(value, current) : value;
}

function isNumber(value: unknown): value is number | bigint | string {
  const isNumeral = ['number', 'bigint', 'string'].includes(typeof value);
  return (
    isNumeral &&
    !(parseDecimal(String(value), undefined, 0) instanceof Misfit) &&
    Number.isFinite(Number(value))
  );
}

/** It has the type of what was read, as a setter expects, unless that would cost digits. */
function sum({ kind }: FieldType, held: unknown, given: unknown): unknown {
  const amount = parseDecimal(given, undefined, 0);
  if (amount instanceof Misfit) return amount;
  if (!isNumber(held) || !isNumber(amount)) return new Misfit('Only finite numbers can be added.');
  const total =
    kind === 'float' ? String(Number(held) + Number(amount)) : exactSum([String(held).trim(), amount]);
  if (typeof held === 'bigint' && /^-?\d+$/.test(total)) return BigInt(total);
  const number = Number(total);
  const isExact = kind === 'float' || (!isUnsafeInteger(number) && plainDecimal(String(number)) === total);
  return typeof held === 'number' && isExact ? number : total;
}

function exactSum(terms: readonly string[]): string {
  const parts = terms.map((term) => plainDecimal(term).split('.'));
  const scale = Math.max(...parts.map(([, fraction = '']) => fraction.length));
  const total = parts.reduce(
    (sum, [whole, fraction = '']) => sum + BigInt(whole! + fraction.padEnd(scale, '0')),
    0n,
  );
  return plainDecimal(`${total}e-${scale}`);
}

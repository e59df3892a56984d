import type { FieldMember } from '../../access/entity-view.js';
import type { Field } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { pointerTo } from '../../errors/pointer.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { isRecord, Misfit } from '../../sql/values/misfit.js';
import { parseBigint, parseDecimal, plainDecimal } from '../../sql/values/parse-numbers.js';
import { parseValue } from '../../sql/values/parse-value.js';
import type { Change, RowSource } from '../state/change.js';
import type { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';

const NUMBER_KINDS = ['integer', 'bigint', 'decimal', 'float'];

export function isIncrement({ type, virtual }: Field, input: unknown): input is { increment: unknown } {
  return (
    typeof input === 'object' &&
    NUMBER_KINDS.includes(type.kind) &&
    !virtual &&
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

/** Adds to what the row holds. It is locked, so no other write can come between. Several entries for one row add up. */
export function assignIncrement(
  state: WriteState,
  change: Change,
  entry: RowSource,
  member: FieldMember,
  amount: unknown,
): void {
  const { field } = member;
  const pointer = pointerTo(entry.pointer, member.name);
  // Whether the result is valid would tell of a value that the caller cannot read.
  if (
    member.input !== 'write' ||
    !member.readable ||
    (!state.caller.trusted && typeof field.rules.format === 'function')
  )
    throw state.failure('forbidden', pointer, 'You may not increment this field.');

  const result = sum(field.type, change.row[field.name] ?? null, amount);
  if (result instanceof Misfit) return state.reportField(change, field, result.code, result.message);
  state.onIncrement?.(pointer, result);
  change.impose(field, result);
}

function sum(type: FieldType, held: unknown, given: unknown): unknown {
  const isWhole = type.kind === 'integer' || type.kind === 'bigint';
  const amount = isWhole ? parseBigint(given) : parseDecimal(given, undefined, 0);
  if (amount instanceof Misfit) return amount;
  if (held === null || isExpression(held))
    return new Misfit('There is no value to add to. Give the field a number first.');
  const terms = [held as string | number, amount];
  if (!terms.every((term) => Number.isFinite(Number(term))))
    return new Misfit('Only finite numbers can be added.');
  return parseValue(
    type,
    type.kind === 'float' ? Number(held) + Number(amount) : exactSum(terms.map(String)),
    false,
  );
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

import type { FieldType } from '../../catalog/field-type.js';
import { dayNumber } from './calendar-days.js';
import type { Bound } from './parse-structures.js';

/** A range of whole numbers or days is stored as `[lower, upper)`, and one that holds nothing as `empty`. */
export function rangeIdentity(
  element: FieldType,
  bounds: readonly Bound[],
  identify: (type: FieldType, value: unknown) => unknown,
): string {
  const [lower, upper] = bounds.map(({ value, inclusive }, side) => {
    // Whole numbers have no infinity, so there it stands for no bound.
    if (value === null || (isWhole(element) && !Number.isFinite(Number(value)))) return undefined;
    const step = stepOf(element, value);
    if (step === undefined) return { at: String(identify(element, value)), inclusive };
    const isLower = side === 0;
    return { at: inclusive === isLower ? step : step + 1n, inclusive: isLower };
  });
  const isEmpty =
    lower && upper && typeof lower.at === 'bigint' && typeof upper.at === 'bigint'
      ? lower.at >= upper.at
      : lower && upper && lower.at === upper.at && !(lower.inclusive && upper.inclusive);
  if (isEmpty || bounds.length === 0) return 'empty';
  return [lower, upper].map((end) => (end ? `${end.at} ${end.inclusive}` : '')).join();
}

function isWhole({ kind }: FieldType): boolean {
  return kind === 'integer' || kind === 'bigint';
}

function stepOf(element: FieldType, value: unknown): bigint | undefined {
  const step = element.kind === 'date' ? dayNumber(String(value)) : isWhole(element) ? value : undefined;
  return /^-?\d+$/.test(String(step)) ? BigInt(step as number | string) : undefined;
}

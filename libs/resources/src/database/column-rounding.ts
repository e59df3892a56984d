import type { FieldType, Rounding } from '../catalog/field-type.js';
import type { RealType } from './real-table.js';

const HEADER = 4;
const ALL_DIGITS = 6;

/** What a column of this type does to a value as it stores it, by the type's modifier. */
export function roundingOf({ name, modifier }: RealType): Rounding | undefined {
  const isOpen = modifier < 0;
  switch (name) {
    case 'numeric':
      // The scale is a signed number of 11 bits.
      return isOpen ? undefined : { of: 'decimal', scale: ((modifier - HEADER) << 21) >> 21 };
    case 'float4':
      return { of: 'real' };
    case 'timestamp':
    case 'timestamptz':
      return isOpen || modifier === ALL_DIGITS ? undefined : { of: 'timestamp', digits: modifier };
    case 'date':
      return { of: 'day' };
    case 'time':
    case 'timetz':
      return { of: 'time', digits: isOpen ? ALL_DIGITS : modifier };
    case 'interval': {
      const smallest = INTERVAL_FIELDS.find(([, bit]) => (modifier >> (16 + bit)) & 1)![0];
      return { of: 'interval', smallest, digits: Math.min(modifier & 0xffff, ALL_DIGITS) };
    }
    case 'varchar':
    case 'bpchar':
      return isOpen ? undefined : { of: 'spaces', length: modifier - HEADER };
    default:
      return undefined;
  }
}

/** With their bits in the upper half of a modifier. */
const INTERVAL_FIELDS = [
  ['second', 12],
  ['minute', 11],
  ['hour', 10],
  ['day', 3],
  ['month', 1],
  ['year', 2],
] as const;

/** Whether two values can pass for the same that would differ were the column widened, beyond trailing spaces. */
export function dropsDigits(type: FieldType): boolean {
  if (type.kind === 'array') return dropsDigits(type.element);
  const { rounding } = type;
  switch (rounding?.of) {
    case undefined:
    case 'spaces':
      return false;
    case 'day':
      return type.kind === 'timestamp';
    case 'time':
      return rounding.digits < ALL_DIGITS;
    case 'interval':
      return rounding.digits < ALL_DIGITS || rounding.smallest !== 'second';
    default:
      return true;
  }
}

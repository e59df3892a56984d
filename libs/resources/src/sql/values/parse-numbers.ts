import { isUnsafeInteger, Misfit, unsafeInteger } from './misfit.js';

const WHOLE = /^([+-]?\d+)(?:\.0*)?$/;
const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;
const NOT_FINITE = /^(NaN|-?Infinity)$/;

function textOf(value: unknown): string {
  if (typeof value === 'string') return value.trim();
  return typeof value === 'number' || typeof value === 'bigint' ? String(value) : '';
}

function notANumber(value: unknown, expected: string): Misfit {
  const hint = /^[\d.\s+-]*\d,\d/.test(textOf(value).slice(0, 40))
    ? ' A comma is ambiguous: use a point for decimals, and no grouping.'
    : '';
  return new Misfit(`Expected ${expected}.${hint}`);
}

export function parseInteger(value: unknown, bits: 16 | 32): number | Misfit {
  const number = typeof value === 'number' ? value : Number(WHOLE.exec(textOf(value))?.[1]);
  if (!Number.isInteger(number)) return notANumber(value, 'a whole number');
  const bound = bits === 16 ? 0x8000 : 0x80000000;
  if (number >= -bound && number < bound) return number + 0;
  return new Misfit(`Expected a whole number from ${-bound} to ${bound - 1}.`, 'out_of_range');
}

export function parseBigint(value: unknown): string | Misfit {
  if (isUnsafeInteger(value)) return unsafeInteger;
  const digits = WHOLE.exec(textOf(value))?.[1];
  if (digits === undefined) return notANumber(value, 'a whole number');
  const number = digits.length > 40 ? undefined : BigInt(digits);
  if (number !== undefined && BigInt.asIntN(64, number) === number) return String(number);
  return new Misfit('Expected a whole number that fits 64 bits.', 'out_of_range');
}

export function parseFloating(value: unknown, single: boolean): number | Misfit {
  const text = textOf(value);
  if (NOT_FINITE.test(text)) return Number(text);
  if (!DECIMAL.test(text)) return notANumber(value, 'a number');
  const number = Number(text);
  const stored = single ? Math.fround(number) : number;
  return Number.isFinite(stored) && (stored !== 0 || number === 0)
    ? number
    : new Misfit('The number is too large or too small for this column.', 'out_of_range');
}

export function parseDecimal(value: unknown, precision: number | undefined, scale: number): string | Misfit {
  if (isUnsafeInteger(value)) return unsafeInteger;
  const text = textOf(value);
  if (text === 'NaN' || (precision === undefined && NOT_FINITE.test(text))) return text;
  if (!DECIMAL.test(text)) return notANumber(value, 'a decimal number');
  if (precision === undefined || wholeDigitsAtMost(text) < precision - scale) return text;

  const [whole = '', fraction = ''] = plainDecimal(text).replace(/^-?0?/, '').split('.');
  // PostgreSQL rounds to the scale first, which can carry into a further digit.
  const carries = /^9*$/.test(whole + fraction.slice(0, scale)) && (fraction[scale] ?? '0') >= '5';
  if (whole.length + Number(carries) <= precision - scale) return text;
  return new Misfit(`Expected at most ${precision - scale} digits before the decimal point.`, 'out_of_range');
}

function wholeDigitsAtMost(text: string): number {
  if (text.includes('e') || text.includes('E')) return Infinity;
  const point = text.indexOf('.');
  return point < 0 ? text.length : point;
}

/** One spelling for each number: no exponent, no plus sign, no needless zeros. */
export function plainDecimal(text: string): string {
  const [, sign, whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  if (sign === undefined) return text;
  const point = whole.length + Number(exponent);
  const digits = '0'.repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, '0');
  const start = Math.max(0, point);
  let end = digits.length;
  while (end > start && digits[end - 1] === '0') end--;
  const plain =
    (digits.slice(0, start).replace(/^0+/, '') || '0') + (end > start ? `.${digits.slice(start, end)}` : '');
  return sign === '-' && plain !== '0' ? `-${plain}` : plain;
}

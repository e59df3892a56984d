/** An interval as PostgreSQL keeps it. Its three parts do not carry into each other. */
export interface Interval {
  readonly months: number;
  readonly days: number;
  readonly microseconds: bigint;
}

export const SECOND = 1_000_000n;
export const MINUTE = 60n * SECOND;
export const HOUR = 60n * MINUTE;
const DAY = 24n * HOUR;

const units: readonly (readonly [names: RegExp, Partial<Interval>])[] = [
  [/^(y|yrs?|years?)$/, { months: 12 }],
  [/^(mons?|months?)$/, { months: 1 }],
  [/^(w|weeks?)$/, { days: 7 }],
  [/^(d|days?)$/, { days: 1 }],
  [/^(h|hrs?|hours?)$/, { microseconds: HOUR }],
  [/^(m|mins?|minutes?)$/, { microseconds: MINUTE }],
  [/^(s|secs?|seconds?)$/, { microseconds: SECOND }],
  [/^(ms|msecs?|milliseconds?)$/, { microseconds: 1000n }],
  [/^(us|usecs?|microseconds?)$/, { microseconds: 1n }],
  [/^decades?$/, { months: 120 }],
  [/^centur(y|ies)$/, { months: 1200 }],
];

const NUMBER = String.raw`([+-]?\d{1,19}(?:\.\d{1,20})?)`;
const isoPart = (letter: string) => `(?:${NUMBER}${letter})?`;
const ISO = new RegExp(`^P${[...'YMWD'].map(isoPart).join('')}(?:T${[...'HMS'].map(isoPart).join('')})?$`);
const ISO_UNITS = ['years', 'months', 'weeks', 'days', 'hours', 'minutes', 'seconds'];
const CLOCK = /([+-]?)(\d+):(\d\d?)(?::(\d\d?(?:\.\d+)?))?(?![\d.:])/;
const TERM = new RegExp(String.raw`\s*${NUMBER}\s*([a-z]+|$)`, 'gy');
const LONGEST = 300;

/** Reads the usual spellings: `1 day 02:00:00`, `90 minutes` and `PT90M`. Any other is left to the database. */
export function readInterval(given: string): Interval | undefined {
  if (given.length > LONGEST) return undefined;
  const [, sign, text = ''] = /^(?:@\s*)?(?=.*?( ago)?$)(.*?)(?: ago)?$/.exec(inWords(given.trim())) ?? [];
  const terms = [...text.matchAll(TERM)];
  if (text === '' || terms.map(([whole]) => whole).join('') !== text) return undefined;

  let [months, days, microseconds] = [0, 0, 0n];
  for (const [, amount, name] of terms) {
    const unit = units.find(([names]) => names.test(name || 'seconds'))?.[1];
    const part = unit && times(unit, amount!);
    if (!part) return undefined;
    months += part.months;
    days += part.days;
    microseconds += part.microseconds;
  }
  return sign
    ? { months: -months, days: -days, microseconds: -microseconds }
    : { months, days, microseconds };
}

/** As amounts with the names of their units. */
function inWords(text: string): string {
  const iso = ISO.exec(text);
  if (iso)
    return ISO_UNITS.flatMap((unit, index) => (iso[index + 1] ? `${iso[index + 1]} ${unit}` : [])).join(' ');
  return text
    .toLowerCase()
    .replace(
      CLOCK,
      (_, sign: string, hours: string, minutes: string, seconds: string | undefined) =>
        `${sign}${hours} h ${sign}${minutes} m ${sign}${seconds ?? 0} s`,
    );
}

/** A fraction spills into the next smaller part, at 30 days a month. That of a year becomes whole months. */
function times(
  { months = 0, days = 0, microseconds = 0n }: Partial<Interval>,
  amount: string,
): Interval | undefined {
  const [digits, decimals = '0'] = amount.split('.');
  const whole = BigInt(digits!);
  const fraction = Number(`${amount.startsWith('-') ? '-' : ''}0.${decimals}`);
  const inMonths = months > 1 ? fraction * months : 0;
  // Versions of PostgreSQL round this differently.
  if (!Number.isInteger(inMonths)) return undefined;
  const inDays = fraction * (months === 1 ? 30 : days);
  const rest = (inDays % 1) * Number(DAY) + fraction * Number(microseconds);
  return {
    months: Number(whole) * months + inMonths,
    days: Number(whole) * days + Math.trunc(inDays),
    microseconds: whole * microseconds + BigInt(Math.sign(rest) * Math.ceil(Math.abs(rest) - 0.5)),
  };
}

export function intervalText({ months, days, microseconds }: Interval): string {
  const size = microseconds < 0n ? -microseconds : microseconds;
  const seconds = `${microseconds < 0n ? '-' : ''}${size / SECOND}.${String(size % SECOND).padStart(6, '0')}`;
  return `${months} months ${days} days ${seconds} seconds`;
}

/** What PostgreSQL compares: to it, a month equals 30 days and a day 24 hours. */
export function lengthOf({ months, days, microseconds }: Interval): bigint {
  return BigInt(months * 30 + days) * DAY + microseconds;
}

// PostgreSQL keeps microseconds, and a key that lost them names no row. They ride on the `Date` in a private field,
// where no comparison or copy of the application's sees them.
import { isoText } from './iso-text.js';

/** A constructor that returns an object makes it the `this` of a subclass, which then puts its fields on it. */
const Existing = function (object: object) {
  return object;
} as unknown as new (object: object) => object;

class Precise extends Existing {
  readonly #microseconds: number;

  constructor(date: Date, microseconds: number) {
    super(date);
    this.#microseconds = microseconds;
  }

  static of(value: unknown): number {
    return typeof value === 'object' && value !== null && #microseconds in value ? value.#microseconds : 0;
  }
}

/** Gives a new `date` the microseconds, from 0 to 999, that follow its last millisecond. */
export function withMicroseconds(date: Date, microseconds: number): Date {
  if (microseconds > 0) new Precise(date, microseconds);
  return date;
}

export function microsecondsOf(value: unknown): number {
  return Precise.of(value);
}

/** The fourth to sixth digits of the fraction in a timestamp's text. */
export function microsecondsIn(text: string): number {
  const point = text.indexOf('.');
  let microseconds = 0;
  for (let place = 1; point >= 0 && place <= 6; place++) {
    const digit = text.charCodeAt(point + place) - 48;
    if (!(digit >= 0 && digit <= 9)) break;
    if (place > 3) microseconds += digit * (place === 4 ? 100 : place === 5 ? 10 : 1);
  }
  return microseconds;
}

/** As `isoText`, with six digits after the point where the last three are not zero. */
export function exactIsoText(date: Date): string {
  const microseconds = microsecondsOf(date);
  const iso = isoText(date);
  return microseconds === 0 ? iso : `${iso.slice(0, -1)}${String(microseconds).padStart(3, '0')}Z`;
}

/** Has `JSON.stringify` show a key's microseconds, for an application that sends a service's rows as they are. */
export function showMicroseconds(value: unknown): void {
  if (microsecondsOf(value) > 0) Object.defineProperty(value, 'toJSON', { value: exactJson });
}

function exactJson(this: Date): string {
  return exactIsoText(this);
}

// JSON holds numbers of any length, and JavaScript rounds them as it reads them. Only the stored text has all digits.
import type { FieldType } from '../../catalog/field-type.js';
import { isRecord } from './misfit.js';

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g;

/** A number with this many digits is not met twice by chance. */
const TELLING_DIGITS = /[1-9](\.?\d){14}/;

/** JSON that is sent as it is spelt. */
export class JsonText {
  constructor(readonly text: string) {}
}

export function holdsJson(type: FieldType): boolean {
  return (type.kind === 'array' ? type.element : type).kind === 'json';
}

/** The numbers in a value, at any depth. */
export function numbersIn(value: unknown): number[] {
  if (typeof value === 'number') return [value];
  return Array.isArray(value) || isRecord(value) ? Object.values(value).flatMap(numbersIn) : [];
}

/** Gives the numbers in a value as a set. A value that many rows share is walked once. */
export function numberSets(): (value: unknown) => ReadonlySet<number> {
  const known = new Map<unknown, ReadonlySet<number>>();
  return (value) => known.get(value) ?? known.set(value, new Set(numbersIn(value))).get(value)!;
}

/** The numbers in a JSON text, as they are spelt. */
export function spellingsIn(text: string): string[] {
  return Array.from(text.matchAll(STRING_OR_NUMBER)).flatMap(([, spelling]) => spelling ?? []);
}

/**
 * Writes edited forms of the JSON `stored`, in which each number that was left alone keeps its spelling. That is one
 * that still stands in its place, or a long one wherever it has moved. `at` is the index of one element of `stored`.
 */
export function jsonWriterOver(stored: string): (edited: unknown, at?: number) => JsonText {
  const read: unknown = JSON.parse(stored);
  const spelt: unknown = JSON.parse(
    stored.replace(STRING_OR_NUMBER, (token, spelling) => (spelling ? `"${token}"` : token)),
  );
  const long = new Map<unknown, string>();
  for (const spelling of spellingsIn(stored))
    if (TELLING_DIGITS.test(String(Number(spelling)))) long.set(Number(spelling), spelling);

  const write = (value: unknown, was: unknown, spelling: unknown): string => {
    const member = (name: string | number, held: unknown) =>
      write(held, memberOf(was, name), memberOf(spelling, name));
    if (Array.isArray(value)) return `[${value.map((held, index) => member(index, held)).join()}]`;
    if (isRecord(value)) {
      const members = Object.entries(value).map(
        ([name, held]) => `${JSON.stringify(name)}:${member(name, held)}`,
      );
      return `{${members.join()}}`;
    }
    // Compared as JSON, in which a number that is too large for JavaScript was shown as null.
    const text = JSON.stringify(value);
    return typeof was === 'number' && text === JSON.stringify(was)
      ? (spelling as string)
      : (long.get(value) ?? text);
  };
  return (edited, at) => {
    const [was, spelling] = [read, spelt].map((whole) => (at === undefined ? whole : memberOf(whole, at)));
    return new JsonText(write(JSON.parse(JSON.stringify(edited)), was, spelling));
  };
}

function memberOf(value: unknown, name: string | number): unknown {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>)[name] : undefined;
}

import { closest, distance } from 'fastest-levenshtein';

const LONGEST_ECHO = 64;

/** Quotes input for a message, cut short so that an error never grows with what was sent. */
export function quote(text: string): string {
  return JSON.stringify(text.length > LONGEST_ECHO ? `${text.slice(0, LONGEST_ECHO)}…` : text);
}

/** `Unknown field "titel". Did you mean "title"?` Pass only the names that the reader may know of. */
export function unknownName(what: string, name: string, known: Iterable<string>): string {
  const message = `Unknown ${what} ${quote(name)}.`;
  const candidates = [...known];
  if (candidates.length === 0 || name.length > LONGEST_ECHO) return message;
  const nearest = closest(name, candidates);
  const isNear = distance(name.toLowerCase(), nearest.toLowerCase()) <= Math.max(2, name.length / 3);
  return isNear && nearest !== name ? `${message} Did you mean "${nearest}"?` : message;
}

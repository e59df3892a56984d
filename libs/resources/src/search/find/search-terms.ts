import { errorAt } from '../../errors/resource-error.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';

/** A word or a quoted phrase, as it was typed. */
export interface Term {
  readonly text: string;
  readonly phrase: boolean;
  readonly negated: boolean;
  /** The last word, or a phrase that is not closed: the user may still be typing. */
  readonly unfinished: boolean;
}

const LONGEST_SEARCH = 1000;
const TERM = /(-?)(?:"([^"]*)"?|([^\s"]+))/g;

/** Any text is a search, up to a length. */
export function checkSearchText(text: unknown): string {
  if (typeof text !== 'string') throw invalidQuery('/q', 'Expected the text to search for.', 'invalid_value');
  if (text.length > LONGEST_SEARCH)
    throw errorAt('limit_exceeded', '/q', `A search can hold at most ${LONGEST_SEARCH} characters.`);
  return text.toWellFormed().replaceAll('\0', ' ').replace(/[“”„]/g, '"');
}

/** The alternatives that `or` separates. A row must satisfy all the terms of one. */
export function parseTerms(text: string): Term[][] {
  const alternatives: Term[][] = [[]];
  for (const { 0: whole, 1: minus, 2: phrase, 3: word, index } of text.matchAll(TERM)) {
    const isLast = index + whole.length === text.trimEnd().length;
    const current = alternatives.at(-1)!;
    if (/^or$/i.test(whole) && current.length > 0 && !isLast) alternatives.push([]);
    else {
      const [negated, isPhrase] = [minus === '-', word === undefined];
      current.push({
        text: phrase ?? word!,
        phrase: isPhrase,
        negated,
        unfinished: !negated && (isPhrase ? whole === `"${phrase}` : isLast),
      });
    }
  }
  return alternatives;
}

import { unspacedRuns } from '../text/characters.js';
import type { Term } from './search-terms.js';
import type { Readings } from './survey.js';
import { allOf, anyOf, completed, lexemesOf, unordered } from './tsquery.js';

/** The ways in which a row can hold a term. One is enough, and an empty one does not apply. */
export interface TermTest {
  readonly negated: boolean;
  /** A query for the document as a whole. */
  readonly words: string;
  /** A query for any one field. */
  readonly phrase: string;
  /** What the spelling of any one field must contain, with the linked parts of both apart, or of both together. */
  readonly spelling: string;
  /** A query that every document which holds the term satisfies, and which the index can answer. */
  readonly needed: string;
  /** The lexemes that it is ranked and highlighted by. */
  readonly wanted: readonly string[];
}

export interface SearchQuery {
  /** A row must pass all the tests of one of these. */
  readonly alternatives: readonly (readonly TermTest[])[];
  /** A query for the candidates. Undefined if a row can match by what it lacks alone. */
  readonly needed: string | undefined;
  readonly wanted: readonly string[];
  /** The runs of scripts without spaces that are asked for. */
  readonly runs: readonly string[];
}

export interface QueryMode {
  /** The last word is a prefix. */
  readonly completes: boolean;
  /** The index has its words as written too. */
  readonly hasWritten: boolean;
  readonly format: number;
}

export function searchQuery(
  typed: readonly (readonly Term[])[],
  readings: ReadonlyMap<string, Readings>,
  mode: QueryMode,
): SearchQuery {
  const testsOf = (terms: readonly Term[], lastResort: boolean) =>
    terms
      .map((term) => termTest(term, readings.get(term.text)!, mode, lastResort))
      .filter(({ needed }) => needed);
  const alternatives = typed
    .map((terms) => {
      // The language's stop words are never required beside other words, whatever the other readings make of them.
      const required = terms.filter(({ text }) => readings.get(text)!.own !== '');
      return required.length > 0 ? testsOf(required, false) : testsOf(terms, true);
    })
    .filter((tests) => tests.length > 0);

  const needs = alternatives.map((tests) => allOf(asked(tests).map(({ needed }) => needed)));
  const wanted = [...alternatives.flat(), ...testsOf(typed.flat(), false)];
  return {
    alternatives,
    needed: needs.includes('') ? undefined : anyOf(needs),
    wanted: asked(wanted).flatMap((test) => test.wanted),
    runs: asked(typed.flat()).flatMap(({ text }) => unspacedRuns(readings.get(text)!.spelling, mode.format)),
  };
}

function asked<Item extends { readonly negated: boolean }>(items: readonly Item[]): Item[] {
  return items.filter(({ negated }) => !negated);
}

/** As a `lastResort`, one who is still typing finds by stop words too. */
function termTest(term: Term, readings: Readings, mode: QueryMode, lastResort: boolean): TermTest {
  const { negated } = term;
  const isOpen = mode.completes && term.unfinished;
  const complete = (query: string) => (isOpen ? completed(query) : query);
  const whole = anyOf([complete(readings.own), complete(readings.unparted)]);
  const folded = complete(readings.folded);
  const written = mode.hasWritten ? complete(readings.written) : '';
  const countsAsWritten = isOpen || (lastResort && mode.completes && !negated);
  const compound = anyOf([
    complete(readings.compound),
    mode.hasWritten && countsAsWritten ? complete(readings.writtenCompound) : '',
  ]);
  const isOneCompound = lexemesOf(readings.writtenCompound).length === 1;
  const wanted = [
    ...lexemesOf(whole),
    ...lexemesOf(folded),
    ...lexemesOf(compound),
    ...(countsAsWritten ? lexemesOf(written).slice(-1) : []),
  ];
  const parts = lexemesOf(readings.written).length;

  if (parts <= 1) {
    const words = unordered(anyOf([whole, folded, countsAsWritten ? written : '']));
    return { negated, words, phrase: '', spelling: '', needed: words, wanted };
  }
  // Short of a stop word, `will@example.com` would be any address there. And a run ends at a space, which a phrase ignores.
  const keepsMeaning =
    unspacedRuns(readings.spelling, mode.format).length === 0 &&
    (term.phrase || lexemesOf(folded).length >= parts);
  return {
    negated,
    words: anyOf([term.phrase ? '' : unordered(whole), isOneCompound ? compound : '']),
    phrase: anyOf([term.phrase ? whole : '', keepsMeaning ? folded : '']),
    spelling: spellingToFind(readings.spelling, isOpen, mode.format),
    needed: unordered(anyOf([whole, folded, written, compound])),
    wanted,
  };
}

/** A word must begin and end where one does in the text. A run can lie inside a longer one. */
function spellingToFind(spelling: string, isOpen: boolean, format: number): string {
  const bare = spelling.slice(1, -1);
  const runs = unspacedRuns(bare, format);
  const startsInRun = runs.length > 0 && bare.startsWith(runs[0]!);
  const endsInRun = runs.length > 0 && bare.endsWith(runs.at(-1)!);
  return `${startsInRun ? '' : ' '}${bare}${endsInRun || isOpen ? '' : ' '}`;
}

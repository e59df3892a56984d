import { declarationError } from './resource-error.js';
import { unknownName } from './suggest.js';

/** What is wrong with the first name in `options` that is not a `known` one, if there is such a name. */
export function unknownOption(
  options: object,
  known: readonly string[],
  what = 'option',
): string | undefined {
  const name = Object.keys(options).find((option) => !known.includes(option));
  return name === undefined ? undefined : unknownName(what, name, known);
}

/** A misspelt option would otherwise be passed over, and with it the rule that it was meant to set. */
export function refuseUnknownOptions(
  place: string,
  options: object,
  known: readonly string[],
  what?: string,
): void {
  const problem = unknownOption(options, known, what);
  if (problem) throw declarationError(place, problem);
}

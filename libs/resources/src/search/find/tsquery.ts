// Queries as text, in the form that PostgreSQL prints. The empty text is a query without words, and drops out.
const LEXEME = /'(?:[^']|'')*'(?::\*)?/g;

export function lexemesOf(query: string): string[] {
  return query.match(LEXEME) ?? [];
}

/** With its last word as a prefix. */
export function completed(query: string): string {
  return query.replace(/'(?=[ )]*$)/, "':*");
}

/** The words of a phrase in any order. A lexeme can hold what looks like an operator, so it is passed over whole. */
export function unordered(phrase: string): string {
  return phrase.replace(/'(?:[^']|'')*'|<(?:-|\d+)>/g, (token) => (token.startsWith('<') ? '&' : token));
}

export const allOf = (queries: readonly string[]) => combined(queries, ' & ');
export const anyOf = (queries: readonly string[]) => combined(queries, ' | ');

function combined(queries: readonly string[], operator: string): string {
  const present = [...new Set(queries)].filter((query) => query !== '');
  return present.length > 1 ? present.map((query) => `(${query})`).join(operator) : (present[0] ?? '');
}

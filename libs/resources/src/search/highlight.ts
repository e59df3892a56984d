import { join, raw, type Sql, sql } from '../sql/sql.js';
import { search } from './search-query.js';
import { type Analysis, AS_WRITTEN, clipped, wordsOf } from './text-sql.js';

// A short text is shown whole.
const STYLE = raw(
  `'StartSel=<mark>, StopSel=</mark>, MaxWords=30, MinWords=15, ShortWord=0, HighlightAll=' || (length(field.text) <= 200)`,
);
const ESCAPES = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "''": '&#39;' };

/** HTML: a passage of each text that holds a wanted word, with those words marked. Null when none does. */
export function highlightSql(texts: readonly Sql[], analysis: Analysis): Sql {
  const escaped = Object.entries(ESCAPES).reduce(
    (inner, [character, entity]) => sql`replace(${inner}, ${raw(`'${character}', '${entity}'`)})`,
    clipped(raw('field.text')),
  );
  // The search has lost its accents and the text must keep them, so the words to mark are picked from the text.
  const spellings = sql`SELECT string_agg(nullif(plainto_tsquery(${AS_WRITTEN}, token)::text, ''), ' | ')::tsquery
    FROM (SELECT DISTINCT token FROM ts_parse('default', html) OFFSET 0) AS tokens
    WHERE ${wordsOf(raw('token'), 'A', analysis)} @@ ${search.wanted}`;
  return sql`(SELECT string_agg(ts_headline(${AS_WRITTEN}, html, words, ${STYLE}), ' … ' ORDER BY field.place)
    FROM unnest(ARRAY[${join(texts)}]::text[]) WITH ORDINALITY AS field (text, place),
      LATERAL (SELECT ${escaped}) AS escaped (html), LATERAL (${spellings}) AS spellings (words))`;
}

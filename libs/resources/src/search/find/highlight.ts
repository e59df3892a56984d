import { join, raw, type Sql, sql } from '../../sql/sql.js';
import { SEPARATORS, UNSPACED, unspacedRuns } from '../text/characters.js';
import { type Analysis, AS_WRITTEN, configuration, folded, parsable, replaced } from '../text/text-sql.js';
import type { SearchQuery } from './search-query.js';
import { anyOf } from './tsquery.js';

const LONGEST_TEXT = 100_000;

// A short text is shown whole.
const STYLE = raw(
  `'StartSel=<mark>, StopSel=</mark>, MaxWords=30, MinWords=15, ShortWord=0, HighlightAll=' || (length(field.text) <= 200)`,
);
const ESCAPES = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "''": '&#39;' };

// PostgreSQL marks whole tokens. This control character parts them while it does so.
const CUT = '\u001f';

/** HTML: a passage of each text that holds a wanted word, with those words marked. Null when none does. */
export function highlightSql(texts: readonly Sql[], query: SearchQuery, analysis: Analysis): Sql {
  const escaped = Object.entries(ESCAPES).reduce(
    (inner, [character, entity]) => sql`replace(${inner}, ${raw(`'${character}', '${entity}'`)})`,
    inParts(raw(`left(field.text COLLATE "default", ${LONGEST_TEXT})`), query),
  );
  // The search has lost its accents and the text must keep them, so the words to mark are picked from the text.
  const spellings = sql`SELECT string_agg(nullif(plainto_tsquery(${AS_WRITTEN}, token)::text, ''), ' | ')::tsquery
    FROM (SELECT token, ${folded(raw('token'))} AS bare
      FROM (SELECT DISTINCT ${parsable(raw('token'))} AS token FROM ts_parse('default', html)) AS tokens OFFSET 0) AS tokens
    WHERE ${isWanted(query, analysis)}`;
  const passage = sql`replace(ts_headline(${AS_WRITTEN}, html, words, ${STYLE}), ${CUT}, '')`;
  // The parts of an address or a path get one mark.
  const joined = replaced(passage, '</mark>([.@/]?)<mark>', '\\1');
  return sql`(SELECT string_agg(${joined}, ' … ' ORDER BY field.place)
    FROM unnest(ARRAY[${join(texts)}]::text[]) WITH ORDINALITY AS field (text, place),
      LATERAL (SELECT ${escaped} OFFSET 0) AS escaped (html), LATERAL (${spellings}) AS spellings (words))`;
}

function inParts(text: Sql, { runs }: SearchQuery): Sql {
  const cutAround = (inner: Sql, pattern: string) =>
    sql`regexp_replace(${inner}, ${pattern}, ${`${CUT}\\&${CUT}`}, 'g')`;
  const parts = cutAround(text, `[${SEPARATORS}]+|[${UNSPACED}]+`);
  // A run holds letters only, and so is its own pattern.
  return runs.length > 0 ? cutAround(parts, runs.join('|')) : parts;
}

/** A run is marked where it stands whole, and not wherever one of its characters does. */
function isWanted({ wanted, runs }: SearchQuery, analysis: Analysis): Sql {
  const language = configuration(analysis);
  const words = anyOf(wanted.filter((lexeme) => unspacedRuns(lexeme).length === 0));
  const read = sql`to_tsvector(${language}, token) || to_tsvector(${language}, bare) || to_tsvector(${AS_WRITTEN}, bare)`;
  return sql`${read} @@ nullif(${words}, '')::tsquery OR bare LIKE ANY (${runs.map((run) => `%${run}%`)}::text[])`;
}

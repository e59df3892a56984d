import { join, raw, type Sql, sql } from '../../sql/sql.js';
import { charactersOf, INVISIBLE, LINKS, unspacedRuns } from '../text/characters.js';
import {
  type Analysis,
  AS_WRITTEN,
  compoundsOf,
  configuration,
  folded,
  parsable,
  replaced,
  spellingOf,
  together,
  visible,
} from '../text/text-sql.js';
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

// It has no way to mark several tokens as one word. So the parts of such a word get this ending, which no real word has.
const FLAG = 'qzjxvkqw';

/** HTML: a passage of each text that holds a wanted word, with those words marked. Null when none does. */
export function highlightSql(texts: readonly Sql[], query: SearchQuery, analysis: Analysis): Sql {
  const { format } = analysis;
  const text = raw(`left(field.text COLLATE "default", ${LONGEST_TEXT})`);
  const escaped = Object.entries(ESCAPES).reduce(
    (inner, [character, entity]) => sql`replace(${inner}, ${raw(`'${character}', '${entity}'`)})`,
    inParts(format < 3 ? text : withCompoundsFlagged(text, query, analysis), query, format),
  );
  // The search has lost its accents and the text must keep them, so the words to mark are picked from the text.
  const spellings = sql`SELECT string_agg(nullif(plainto_tsquery(${AS_WRITTEN}, token)::text, ''), ' | ')::tsquery
    FROM (SELECT token, ${folded(raw('token'), format)} AS bare
      FROM (SELECT DISTINCT ${parsable(raw('token'))} AS token FROM ts_parse('default', html)) AS tokens OFFSET 0) AS tokens
    WHERE ${isWanted(query, analysis)} OR strpos(token, ${FLAG}) > 0`;
  const passage = sql`replace(ts_headline(${AS_WRITTEN}, html, words, ${STYLE}), ${CUT}, '')`;
  // The parts of a compound, an address or a path get one mark.
  const compounds = replaced(
    passage,
    `${FLAG}</mark>((?:&#39;|[${LINKS}${INVISIBLE}])+)<mark>|${FLAG}`,
    '\\1',
  );
  const joined = replaced(compounds, '</mark>([.@/]?)<mark>', '\\1');
  return sql`(SELECT string_agg(${joined}, ' … ' ORDER BY field.place)
    FROM unnest(ARRAY[${join(texts)}]::text[]) WITH ORDINALITY AS field (text, place),
      LATERAL (SELECT ${escaped} OFFSET 0) AS escaped (html), LATERAL (${spellings}) AS spellings (words))`;
}

/** Flags the words that are wanted with their parts together, unless those are marked one by one already. */
function withCompoundsFlagged(text: Sql, query: SearchQuery, analysis: Analysis): Sql {
  const { format } = analysis;
  const { separators, unspaced } = charactersOf(format);
  const [others, link] = [` ${separators}${unspaced}`, `[${LINKS}${INVISIBLE}]+`];
  const linked = `[^${others}]${link}[^${others}]`;
  const holds = (token: Sql, bare: Sql) =>
    sql`(SELECT ${isWanted({ ...query, runs: [] }, analysis)} FROM (SELECT ${token}, ${bare}) AS word (token, bare))`;
  const spelling = raw('spelling');
  const firstPart = sql`split_part(spelling, '-', 1)`;
  const isFlagged = sql`(SELECT CASE WHEN spelling !~ '-' THEN spelling !~ '. .' AND ${holds(parsable(raw('seen')), spelling)}
      ELSE ${holds(together(spelling), compoundsOf(spelling))} AND ${holds(firstPart, firstPart)} IS NOT TRUE END
    FROM (SELECT seen, ${spellingOf(raw('seen'), format)} AS spelling
      FROM (SELECT ${visible(raw('piece[1]'), format)} AS seen OFFSET 0) AS word OFFSET 0) AS word)`;
  const flagged = replaced(raw('piece[1]'), `[^${others}]+`, `\\&${FLAG}`);
  return sql`CASE WHEN ${text} !~ ${linked} THEN ${text} ELSE (
    SELECT string_agg(CASE WHEN piece[1] !~ ${linked} THEN piece[1] WHEN ${isFlagged} THEN ${flagged} ELSE piece[1] END, '' ORDER BY place)
    FROM regexp_matches(${text}, ${`[^${others}]+(?:${link}[^${others}]+)*|[${others}]+`}, 'g') WITH ORDINALITY AS pieces (piece, place)) END`;
}

function inParts(text: Sql, { runs }: SearchQuery, format: number): Sql {
  const { separators, unspaced } = charactersOf(format);
  const cutAround = (inner: Sql, pattern: string) =>
    sql`regexp_replace(${inner}, ${pattern}, ${`${CUT}\\&${CUT}`}, 'g')`;
  const parts = cutAround(text, `[${separators}]+|[${unspaced}]+`);
  // A run holds letters only, and so is its own pattern.
  return runs.length > 0 ? cutAround(parts, runs.join('|')) : parts;
}

/** A run is marked where it stands whole, and not wherever one of its characters does. */
function isWanted({ wanted, runs }: SearchQuery, analysis: Analysis): Sql {
  const language = configuration(analysis);
  const words = anyOf(wanted.filter((lexeme) => unspacedRuns(lexeme, analysis.format).length === 0));
  const read = sql`to_tsvector(${language}, token) || to_tsvector(${language}, bare) || to_tsvector(${AS_WRITTEN}, bare)`;
  return sql`${read} @@ nullif(${words}, '')::tsquery OR bare LIKE ANY (${runs.map((run) => `%${run}%`)}::text[])`;
}

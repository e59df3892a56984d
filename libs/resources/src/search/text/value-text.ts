// How the value of a column becomes a text. A migration knows no types, so the SQL asks for them.
import { quoteText } from '../../sql/quote-text.js';
import { raw, type Sql, sql } from '../../sql/sql.js';
import { LONGEST_TEXT, replaced } from './text-sql.js';

// A key is matched with its colon. The type json takes what jsonb and json's own functions refuse, so it is not parsed.
const JSON_TOKEN = raw(quoteText(String.raw`"(?:[^"\\]|\\.)*"(?:\s*:)?|-?[0-9][0-9.eE+-]*`));

// NUL and half a surrogate pair are no text. What is captured is passed over.
const UNREADABLE_ESCAPE = String.raw`(?i)(\\\\|\\ud[89ab]..\\ud[c-f]..)|\\u(?:0000|d[89a-f]..)`;

/** From format 3 on, the text of JSON is its strings and numbers, without its keys. */
export function valueText(value: Sql, format: number): Sql {
  if (format < 3) return sql`${value}::text`;
  // COALESCE gives the type beneath a domain.
  const isJson = sql`pg_typeof(coalesce(${value}, NULL)) = ANY ('{json,jsonb,json[],jsonb[]}'::regtype[])`;
  const unescaped = sql`${replaced(raw('token[1]'), UNREADABLE_ESCAPE, '\\1')}::json #>> '{}'`;
  return sql`CASE WHEN ${isJson} THEN (SELECT string_agg(${unescaped}, ' ' ORDER BY place)
    FROM regexp_matches(to_json(${value})::text, ${JSON_TOKEN}, 'g') WITH ORDINALITY AS tokens (token, place)
    WHERE right(token[1], 1) <> ':') ELSE ${value}::text END`;
}

/** The text of one field over several related rows, in an order that does not change from one refresh to the next. */
export function aggregated(value: Sql, format: number): Sql {
  const text = sql`left(${valueText(value, format)}, ${LONGEST_TEXT})`;
  return sql`string_agg(${text}, ' ' ORDER BY ${text})`;
}

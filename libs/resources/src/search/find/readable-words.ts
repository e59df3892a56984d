import { join, NOTHING, raw, type Sql, sql } from '../../sql/sql.js';
import type { SearchField, SearchIndex } from '../search-index.js';
import { fieldColumns, OVERSIZED } from '../stored/columns.js';
import {
  documentOf,
  type FieldWords,
  fieldWordsAt,
  fieldWordsSql,
  fitTogether,
  NO_WORDS,
} from '../text/words-sql.js';

/** The part of the row `stored` that a caller can read. */
export interface ReadableWords {
  /** What must follow `stored` in the FROM clause. */
  readonly joins: Sql;
  readonly fields: readonly FieldWords[];
  /** The words of all those fields. Null where they are too many for one value. */
  readonly document: Sql;
  /** Whether the stored `document` is this one. */
  readonly isIndexed: Sql | undefined;
}

/** A field, and its text as the caller sees it where that may be less than the index has. */
export interface ReadableField {
  readonly field: SearchField;
  readonly visibleText: Sql | undefined;
}

/** A field with hidden rows is read again from the tables, but only where its stored words satisfy `anyWord`. */
export function readableWords(
  index: SearchIndex,
  format: number,
  readable: readonly ReadableField[],
  anyWord: string,
): ReadableWords {
  const joins: Sql[] = [];
  const fields = readable.map(({ field, visibleText }, place) => {
    const stored = storedWords(field, format);
    if (!visibleText) return stored;
    joins.push(sql` LEFT JOIN LATERAL (SELECT * FROM ${fieldWordsSql(visibleText, field.weight, { ...index, format })} AS visible
      WHERE ${stored.words} @@ ${anyWord}::tsquery OFFSET 0) AS ${raw(`field${place}`)} ON TRUE`);
    const visible = fieldWordsAt(`field${place}`);
    return { ...visible, words: sql`coalesce(${visible.words}, ${NO_WORDS})` };
  });

  if (joins.length === 0 && fields.length === index.fields.length) {
    const isIndexed = raw(format === 1 ? 'TRUE' : `NOT stored.${OVERSIZED}`);
    return {
      joins: NOTHING,
      fields,
      document: sql`CASE WHEN ${isIndexed} THEN stored.document END`,
      isIndexed,
    };
  }
  const lists = fields.map(({ words }) => words);
  const fits = fitTogether([NO_WORDS, ...lists.map((words) => sql`${words} || ${NO_WORDS}`)]);
  // OFFSET has the document built once for each row, and not again for its rank.
  joins.push(
    sql` CROSS JOIN LATERAL (SELECT CASE WHEN ${fits} THEN ${documentOf(lists)} END OFFSET 0) AS readable (document)`,
  );
  return { joins: join(joins, ''), fields, document: raw('readable.document'), isIndexed: undefined };
}

function storedWords({ path }: SearchField, format: number): FieldWords {
  const { words, folded, spelling } = fieldColumns(path);
  return {
    words: raw(`stored.${words}`),
    folded: raw(format === 1 ? 'NULL::tsvector' : `stored.${folded}`),
    spelling: raw(format === 1 ? 'NULL::text' : `stored.${spelling}`),
  };
}

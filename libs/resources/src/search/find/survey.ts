// What only the database knows about a search. It is asked each time, in the search's own session, because the answers
// depend on the role, and a migration can change them while the application runs.
import type { Entity } from '../../catalog/entity.js';
import type { Session } from '../../sql/session.js';
import { raw, type Sql, sql, tableName } from '../../sql/sql.js';
import { hasPendingTrigger, partsOfLiveTable } from '../../views/live-table.js';
import { entitiesAlong, type SearchField, type SearchIndex } from '../search-index.js';
import { FORMAT, OVERSIZED } from '../stored/columns.js';
import {
  AS_WRITTEN,
  configuration,
  folded,
  parsable,
  partsOf,
  spellingOf,
  together,
  visible,
} from '../text/text-sql.js';

/** One term in each of the ways that a text is read. All but `spelling` are phrase queries. */
export interface Readings {
  readonly own: string;
  readonly folded: string;
  readonly written: string;
  /** Without accents but not in parts, which is how format 1 has its words. Empty for a later format. */
  readonly unparted: string;
  /** With its linked parts as one word, by the language and as written. Empty if it has none. */
  readonly compound: string;
  readonly writtenCompound: string;
  readonly spelling: string;
}

export interface Survey {
  readonly format: number;
  /** By the term's text. */
  readonly readings: ReadonlyMap<string, Readings>;
  /** The entities of which PostgreSQL may show this session only some rows. */
  readonly filtered: ReadonlySet<Entity>;
  /** The fields that the session's role has the privileges to read. */
  readonly granted: readonly SearchField[];
}

export async function survey(
  session: Session,
  index: SearchIndex,
  fields: readonly SearchField[],
  texts: readonly string[],
): Promise<Survey> {
  const entities = [...new Set([index.entity, ...fields.flatMap(entitiesAlong)])];
  const holders = fields.map((field) => tableName(entitiesAlong(field).at(-1) ?? index.entity));
  const columns = fields.map(({ field }) => field.column);
  // A view may select by the role or by a setting, or pass on the row security of its tables.
  const [cells] = await session.run(sql`SELECT json_build_array(
    stored.format,
    pg_current_xact_id_if_assigned() IS NOT NULL AND ${raw(index.view.upkeep ? hasPendingTrigger(index.view.table) : 'FALSE')},
    CASE WHEN stored.format = ${raw(`${FORMAT}`)} THEN ARRAY(${readingsSql(index, texts, FORMAT)}) ELSE ARRAY(${readingsSql(index, texts, 2)}) END,
    ARRAY(SELECT (SELECT json_build_array(relkind = 'v' OR row_security_active(oid), has_any_column_privilege(oid, 'SELECT'))
      FROM pg_class WHERE oid = to_regclass(name)) FROM unnest(${entities.map(tableName)}::text[]) AS name),
    ARRAY(SELECT has_column_privilege(to_regclass(holder), name, 'SELECT')
      FROM unnest(${holders}::text[], ${columns}::text[]) AS field (holder, name))
  )::text FROM (SELECT ${formatSql(index)} OFFSET 0) AS stored (format)`);

  type Table = [isFiltered: boolean, isGranted: boolean] | null;
  type Answers = [number, boolean, Readings[], Table[], (boolean | null)[]];
  const [format, mayHaveWritten, readings, tables, isColumnGranted] = JSON.parse(
    cells![0] as string,
  ) as Answers;
  if (mayHaveWritten) await takeInOwnWrites(session, index);
  // A table that is missing counts as granted, so that the search itself fails and names it.
  const isGranted = (entity: Entity) => tables[entities.indexOf(entity)]?.[1] !== false;
  return {
    format,
    readings: new Map(texts.map((text, place) => [text, readings[place]!])),
    filtered: new Set(entities.filter((_, place) => tables[place]?.[0])),
    granted: fields.filter(
      (field, place) => isColumnGranted[place] !== false && entitiesAlong(field).every(isGranted),
    ),
  };
}

function formatSql({ view }: SearchIndex): Sql {
  const id = sql`to_regclass(${tableName(view)})`;
  return sql`CASE WHEN NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = ${id} AND attname = ${OVERSIZED}) THEN 1
    WHEN obj_description(${id}, 'pg_class') LIKE '%:search:2' THEN 2 ELSE ${raw(`${FORMAT}`)} END`;
}

/** A live index would otherwise learn of this transaction's writes only at its commit. */
async function takeInOwnWrites(session: Session, { view }: SearchIndex): Promise<void> {
  const trigger = partsOfLiveTable(view.table).pending;
  await session.runAll(['IMMEDIATE', 'DEFERRED'].map((when) => raw(`SET CONSTRAINTS ${trigger} ${when}`)));
}

/** The readings for format 2 serve format 1 too. */
function readingsSql(index: SearchIndex, texts: readonly string[], format: number): Sql {
  const [language, text, spelling] = [configuration(index), raw('text'), raw('spelling')];
  const parts = partsOf(spelling, format);
  const compound = (how: Sql) =>
    format < 3
      ? raw(`''`)
      : sql`CASE WHEN spelling ~ '-' THEN phraseto_tsquery(${how}, ${partsOf(together(spelling), format)})::text ELSE '' END`;
  return sql`SELECT json_build_object(
      'own', phraseto_tsquery(${language}, ${parsable(text)}),
      'folded', phraseto_tsquery(${language}, ${parts}),
      'written', phraseto_tsquery(${AS_WRITTEN}, ${parts}),
      'unparted', ${format < 3 ? sql`CASE stored.format WHEN 1 THEN phraseto_tsquery(${language}, ${folded(text, format)})::text ELSE '' END` : raw(`''`)},
      'compound', ${compound(language)}, 'writtenCompound', ${compound(AS_WRITTEN)},
      'spelling', spelling)
    FROM (SELECT text, ${spellingOf(text, format)} AS spelling
      FROM (SELECT ${visible(raw('typed'), format)} AS text FROM unnest(${texts}::text[]) AS typed OFFSET 0) AS terms OFFSET 0) AS terms`;
}

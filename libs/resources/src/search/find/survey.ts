// What only the database knows about a search. It is asked each time, in the search's own session, because the answers
// depend on the role, and a migration can change them while the application runs.
import type { Entity } from '../../catalog/entity.js';
import type { Session } from '../../sql/session.js';
import { raw, type Sql, sql, tableName } from '../../sql/sql.js';
import { entitiesAlong, type SearchField, type SearchIndex } from '../search-index.js';
import { FORMAT, OVERSIZED } from '../stored/columns.js';
import { AS_WRITTEN, configuration, folded, parsable, partsOf, spellingOf } from '../text/text-sql.js';

/** One term in each of the ways that a text is read. All but `spelling` are phrase queries. */
export interface Readings {
  readonly own: string;
  readonly folded: string;
  readonly written: string;
  /** Without accents but not in parts, which is how format 1 has its words. Empty for a later format. */
  readonly unparted: string;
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
    stored.is_current,
    ARRAY(${readingsSql(index, texts)}),
    ARRAY(SELECT (SELECT json_build_array(relkind = 'v' OR row_security_active(oid), has_any_column_privilege(oid, 'SELECT'))
      FROM pg_class WHERE oid = to_regclass(name)) FROM unnest(${entities.map(tableName)}::text[]) AS name),
    ARRAY(SELECT has_column_privilege(to_regclass(holder), name, 'SELECT')
      FROM unnest(${holders}::text[], ${columns}::text[]) AS field (holder, name))
  )::text FROM (SELECT EXISTS (
    SELECT FROM pg_attribute WHERE attrelid = to_regclass(${tableName(index.view)}) AND attname = ${OVERSIZED}
  ) OFFSET 0) AS stored (is_current)`);

  type Table = [isFiltered: boolean, isGranted: boolean] | null;
  type Answers = [boolean, Readings[], Table[], (boolean | null)[]];
  const [isCurrent, readings, tables, isColumnGranted] = JSON.parse(cells![0] as string) as Answers;
  // A table that is missing counts as granted, so that the search itself fails and names it.
  const isGranted = (entity: Entity) => tables[entities.indexOf(entity)]?.[1] !== false;
  return {
    format: isCurrent ? FORMAT : 1,
    readings: new Map(texts.map((text, place) => [text, readings[place]!])),
    filtered: new Set(entities.filter((_, place) => tables[place]?.[0])),
    granted: fields.filter(
      (field, place) => isColumnGranted[place] !== false && entitiesAlong(field).every(isGranted),
    ),
  };
}

function readingsSql(index: SearchIndex, texts: readonly string[]): Sql {
  const [language, text, parts] = [configuration(index), raw('text'), partsOf(raw('spelling'))];
  return sql`SELECT json_build_object(
      'own', phraseto_tsquery(${language}, ${parsable(text)}),
      'folded', phraseto_tsquery(${language}, ${parts}),
      'written', phraseto_tsquery(${AS_WRITTEN}, ${parts}),
      'unparted', CASE WHEN stored.is_current THEN '' ELSE phraseto_tsquery(${language}, ${folded(text)})::text END,
      'spelling', spelling)
    FROM (SELECT text, ${spellingOf(text)} AS spelling FROM unnest(${texts}::text[]) AS text OFFSET 0) AS terms`;
}

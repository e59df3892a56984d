import type { TableName } from '../catalog/entity.js';
import type { DdlSession } from './ddl-session.js';
import { familyOf, partsOfLiveTable, TRIGGERS_ON_A_SOURCE } from './live-table.js';
import type { Upkeep } from './view-definition.js';

/** Whether a live table learns of every write to its sources. */
export type Coverage = 'whole' | 'lacks partitions' | 'broken';

const COVERAGE = `
  SELECT CASE
    WHEN to_regclass($1) IS NULL OR to_regclass($2) IS NULL OR to_regprocedure($4) IS NULL THEN 'broken'
    WHEN obj_description(to_regprocedure($3), 'pg_proc')::jsonb -> 'pending' IS NOT NULL AND NOT EXISTS (
      SELECT FROM pg_trigger WHERE tgrelid = to_regclass($6) AND tgenabled IN ('O', 'A')) THEN 'broken'
    WHEN bool_or(member.id = source.oid) THEN 'broken'
    WHEN count(*) > 0 THEN 'lacks partitions'
    ELSE 'whole' END AS coverage
  FROM pg_class AS source, LATERAL (${familyOf('source.oid')}) AS member
  WHERE source.oid = ANY ($5::text[]::regclass[]) AND ${TRIGGERS_ON_A_SOURCE} > (
    SELECT count(*) FROM pg_trigger WHERE tgrelid = member.id AND tgfoid = to_regprocedure($3) AND tgenabled IN ('O', 'A'))`;

export async function readCoverage(
  session: DdlSession,
  table: TableName,
  reads: readonly string[],
): Promise<Coverage> {
  const { source, locks, follow, refill, pending } = partsOfLiveTable(table);
  const [row] = await session.select<{ coverage: Coverage }>(COVERAGE, [
    source,
    locks,
    follow,
    refill,
    reads,
    pending,
  ]);
  return row!.coverage;
}

const PARTS = `
  SELECT rtrim(pg_get_viewdef(source.oid), ';') AS select, obj_description(follow.oid, 'pg_proc') AS outline,
    btrim(follow.prosrc, chr(10)) AS follow, btrim(refill.prosrc, chr(10)) AS refill,
    ARRAY(SELECT format('ALTER %s OWNER TO %s', part, follow.proowner::regrole)
      FROM unnest(ARRAY['VIEW ' || $1, 'TABLE ' || $2, 'FUNCTION ' || $3, 'FUNCTION ' || $4, 'TABLE IF EXISTS ' || $5]) AS part
      WHERE pg_get_userbyid(follow.proowner) <> current_user) AS owners
  FROM pg_class AS source, pg_proc AS follow, pg_proc AS refill
  WHERE source.oid = to_regclass($1) AND follow.oid = to_regprocedure($3) AND refill.oid = to_regprocedure($4)`;

/** What it takes to create a live table again. Undefined if some of that has been dropped. */
export async function saveLiveParts(
  session: DdlSession,
  table: TableName,
): Promise<{ select: string; upkeep: Upkeep; owners: string[] } | undefined> {
  type Row = { select: string; outline: string | null; follow: string; refill: string; owners: string[] };
  const { source, locks, follow, refill, pending } = partsOfLiveTable(table);
  const [row] = await session.select<Row>(PARTS, [source, locks, follow, refill, pending]);
  if (!row?.outline) return undefined;
  const outline = JSON.parse(row.outline) as Pick<Upkeep, 'key' | 'sources' | 'pending'>;
  return {
    select: row.select,
    owners: row.owners,
    upkeep: { ...outline, follow: row.follow, refill: row.refill },
  };
}

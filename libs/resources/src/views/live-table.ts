// A live view is a table that triggers keep equal to a SELECT. The SELECT is a plain view beside it, so PostgreSQL
// guards the columns that it reads as it does those of a materialized view.
import type { TableName } from '../catalog/entity.js';
import { quoteCode, quoteText } from '../sql/quote-text.js';
import { quoteName, tableName } from '../sql/sql.js';
import { PART_MARKER } from './marker.js';
import { fitName, type Upkeep } from './view-definition.js';

const transitions = {
  INSERT: 'REFERENCING NEW TABLE AS new_rows',
  UPDATE: 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows',
  DELETE: 'REFERENCING OLD TABLE AS old_rows',
  TRUNCATE: '',
};

export const TRIGGERS_ON_A_SOURCE = Object.keys(transitions).length;

// A writer needs no rights on the table, and none of its settings changes what is stored.
const AS_OWNER = `LANGUAGE plpgsql SECURITY DEFINER SET jit = off SET client_min_messages = warning SET TimeZone = 'UTC' SET DateStyle = 'ISO' SET extra_float_digits = 3`;

// A session keeps a trigger's plans, so they must suit a table of any size.
const BY_INDEX =
  'SET enable_seqscan = off SET enable_bitmapscan = off SET plan_cache_mode = force_generic_plan';

/** The objects that serve a live table. No one else's name has a colon, so they can be dropped unseen. */
export function partsOfLiveTable(table: TableName) {
  const named = (part: string) => tableName({ table: partName(table, part) });
  return {
    source: named('source'),
    locks: named('locks'),
    /** Also the name of the deferred trigger on it. */
    pending: named('pending'),
    follow: `${named('follow')}()`,
    refill: `${named('refill')}()`,
  };
}

export function partName({ schema, name }: TableName, part: string): TableName {
  return { schema, name: fitName(`${name}:${part}`) };
}

/** Creates the table, filled. What is left of one that was dropped by hand goes first. */
export function createLiveTable(table: TableName, select: string, upkeep: Upkeep): string[] {
  const id = tableName({ table });
  const { source, locks, follow, refill } = partsOfLiveTable(table);
  const { key, sources, pending } = upkeep;
  return [
    ...dropParts(table),
    `CREATE VIEW ${source} AS\n${select}`,
    `COMMENT ON VIEW ${source} IS '${PART_MARKER}'`,
    `CREATE TABLE ${id} (LIKE ${source}, PRIMARY KEY (${key.map(quoteName).join(', ')}))`,
    `CREATE TABLE ${locks} (id bigint PRIMARY KEY, turn boolean NOT NULL DEFAULT false)`,
    `CREATE FUNCTION ${refill} RETURNS void ${AS_OWNER} AS ${quoteCode(upkeep.refill)}`,
    `CREATE FUNCTION ${follow} RETURNS trigger ${AS_OWNER} ${BY_INDEX} AS ${quoteCode(upkeep.follow)}`,
    // With this, the database alone knows enough to put the table back after its sources have been changed.
    `COMMENT ON FUNCTION ${follow} IS ${quoteText(JSON.stringify({ key, sources, pending }))}`,
    ...(pending ? createPending(table, pending) : []),
    protectParts(table),
    ...sources.flatMap((read) => read.lookups.map((column) => ensureIndex(read.table, column))),
    ...attachLiveTable(table, upkeep),
  ];
}

/** Puts the triggers on every source and fills the table. They hold off writers, so no write falls between the two. */
export function attachLiveTable(table: TableName, { sources, pending }: Upkeep): string[] {
  return [
    ...sources.map((source, number) => createTriggers(table, source.table, number, pending !== undefined)),
    `SELECT ${partsOfLiveTable(table).refill}`,
  ];
}

/** All but the table itself. Only the triggers depend on their function. */
export function dropParts(table: TableName): string[] {
  const { source, locks, pending, follow, refill } = partsOfLiveTable(table);
  return [
    // PostgreSQL drops no table whose trigger has yet to fire, as it has if this transaction wrote to a source.
    `DO ${quoteCode(`BEGIN IF ${hasPendingTrigger(table)} THEN DELETE FROM ${pending}; SET CONSTRAINTS ${pending} IMMEDIATE; END IF; END`)}`,
    `DROP FUNCTION IF EXISTS ${follow} CASCADE`,
    `DROP TABLE IF EXISTS ${pending}`,
    `DROP FUNCTION IF EXISTS ${refill}`,
    `DROP TABLE IF EXISTS ${locks}`,
    `DROP VIEW IF EXISTS ${source}`,
  ];
}

/** A condition: the table takes in writes as they commit. */
export function hasPendingTrigger(table: TableName): string {
  return `EXISTS (SELECT FROM pg_trigger WHERE tgrelid = to_regclass(${quoteText(partsOfLiveTable(table).pending)}))`;
}

/** A SELECT of the tables that a statement can name to write the rows of `oid`. Each fires only its own triggers. */
export function familyOf(oid: string): string {
  return `WITH RECURSIVE below (id) AS (SELECT ${oid}::oid UNION SELECT inhrelid FROM pg_inherits JOIN below ON inhparent = below.id)
    SELECT below.id FROM below UNION SELECT relid::oid FROM pg_partition_ancestors(${oid})`;
}

/** No row of it outlives its transaction. One that has a `turn` calls the trigger function at the commit. */
function createPending(table: TableName, select: string): string[] {
  const { pending, follow } = partsOfLiveTable(table);
  const name = quoteName(partName(table, 'pending').name);
  return [
    `CREATE UNLOGGED TABLE ${pending} AS ${select} WITH NO DATA`,
    `ALTER TABLE ${pending} ADD turn integer, ADD xact xid8 NOT NULL DEFAULT pg_current_xact_id()`,
    `CREATE INDEX ON ${pending} (xact)`,
    `CREATE CONSTRAINT TRIGGER ${name} AFTER INSERT OR UPDATE ON ${pending} INITIALLY DEFERRED
      FOR EACH ROW WHEN (NEW.turn IS NOT NULL) EXECUTE FUNCTION ${follow}`,
    `ALTER TABLE ${pending} ENABLE ALWAYS TRIGGER ${name}`,
  ];
}

function createTriggers(table: TableName, source: TableName, number: number, defers: boolean): string {
  const parts = partsOfLiveTable(table);
  // Always true. It makes a DROP ... CASCADE that takes one of these take the triggers too, which would else fail every write.
  const needs = [tableName({ table }), parts.source, parts.locks, ...(defers ? [parts.pending] : [])].map(
    (name) => `${regclass(name)} IS NOT NULL`,
  );
  const statements = Object.entries(transitions).flatMap(([operation, transition]) => {
    const name = quoteName(fitName(`${table.name}:${number}:${operation.toLowerCase()}`));
    const action = ` ${transition} FOR EACH STATEMENT WHEN (${needs.join(' AND ')}) EXECUTE FUNCTION ${parts.follow.slice(0, -1)}${number})`;
    return [
      `EXECUTE ${quoteText(`CREATE OR REPLACE TRIGGER ${name} AFTER ${operation} ON `)} || member || ${quoteText(action)};`,
      // Loaders set session_replication_role to get past foreign keys.
      `EXECUTE 'ALTER TABLE ONLY ' || member || ${quoteText(` ENABLE ALWAYS TRIGGER ${name}`)};`,
    ];
  });
  const family = familyOf(regclass(tableName({ table: source })));
  return `DO ${quoteCode(`DECLARE member regclass; BEGIN FOR member IN ${family} LOOP\n${statements.join('\n')}\nEND LOOP; END`)}`;
}

/** The functions run with their owner's rights, so no one else may call them, or put a table in their path. */
function protectParts(table: TableName): string {
  const { source, locks, pending, follow, refill } = partsOfLiveTable(table);
  const functions = `${quoteText(follow)}::regprocedure, ${quoteText(refill)}::regprocedure`;
  return `DO ${quoteCode(`DECLARE command text; BEGIN FOR command IN
  SELECT format('ALTER FUNCTION %s SET search_path = %s', oid::regprocedure,
    array_to_string(ARRAY(SELECT quote_ident(name) FROM unnest(current_schemas(false)) AS name) || 'pg_temp'::text, ', '))
  FROM pg_proc WHERE oid IN (${functions})
  UNION SELECT format('REVOKE ALL ON %s FROM %s', object, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
  FROM (SELECT 'FUNCTION ' || oid::regprocedure, coalesce(proacl, acldefault('f', proowner)), proowner FROM pg_proc WHERE oid IN (${functions})
    UNION ALL SELECT oid::regclass::text, relacl, relowner FROM pg_class WHERE oid IN (${regclass(source)}, ${regclass(locks)}, to_regclass(${quoteText(pending)}))
  ) AS parts (object, acl, owner), aclexplode(acl) WHERE grantee <> owner
LOOP EXECUTE command; END LOOP; END`)}`;
}

/** The index is the source's own from then on: another live table, or a query, may come to rely on it. */
function ensureIndex(table: TableName, column: string): string {
  const name = tableName({ table });
  return `DO ${quoteCode(`BEGIN IF NOT EXISTS (
  SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
    JOIN pg_class ON pg_class.oid = indexrelid JOIN pg_am ON pg_am.oid = relam
  WHERE indrelid = ${regclass(name)} AND attname = ${quoteText(column)} AND indisvalid AND indpred IS NULL AND amname IN ('btree', 'hash')
) THEN CREATE INDEX ON ${name} (${quoteName(column)}); END IF; END`)}`;
}

function regclass(name: string): string {
  return `${quoteText(name)}::regclass`;
}

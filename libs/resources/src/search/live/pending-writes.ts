// After each statement a trigger only notes which rows it changed, and waits for nothing. A lock taken here would be held
// while the transaction goes on to lock rows of its own, in an order that we cannot choose.
import { quoteText } from '../../sql/quote-text.js';
import { quoteName, tableName } from '../../sql/sql.js';
import { changedRows, keysUpward, type Operation, sidesOf, watchedAt } from './changed-rows.js';
import type { LiveSql } from './live-sql.js';
import { columnAt, type SourceNode } from './source-tree.js';

/** The table in which a transaction keeps the changed rows of each node, and the locks that its new links will need. */
export class PendingWrites {
  private readonly table: string;

  constructor(
    private readonly live: LiveSql,
    readonly nodes: readonly SourceNode[],
  ) {
    this.table = live.parts.pending;
  }

  /** A SELECT with its columns. COALESCE gives the type beneath a domain, which takes a null. */
  shape(): string {
    const keys = this.nodes.flatMap((node) =>
      (this.keyOf(node) ?? []).map(
        (column, part) =>
          `(SELECT coalesce(${quoteName(column)}, NULL) FROM ${tableName(node)}) AS ${this.keyColumns(node)[part]}`,
      ),
    );
    return `SELECT 0 AS node, 0::bigint AS link, NULL::jsonb AS whole, ${keys.join(', ')}`;
  }

  /** What is kept of a changed row. Undefined below a custom join, which may read any column. */
  keyOf(node: SourceNode): readonly string[] | undefined {
    const key = keysUpward(this.live, node);
    return key.every((column) => column !== undefined) ? key : undefined;
  }

  /** What a trigger does after one statement on the table that stands at `places`. */
  note(places: readonly SourceNode[], operation: Operation): string[] {
    const noting = (compares: boolean) => this.noteChanges(places, operation, compares);
    if (operation !== 'UPDATE') return noting(true);
    // The rows that a trigger is given have no value for a virtual generated column, so any update may have changed it.
    const texts = places.flatMap((node) => node.texts.map(quoteText)).join(', ');
    const hasVirtual = `EXISTS (SELECT FROM pg_attribute WHERE attrelid = TG_RELID AND attname = ANY (ARRAY[${texts}]::name[]) AND attgenerated = 'v')`;
    return [`IF ${hasVirtual} THEN ${noting(false).join('; ')}; RETURN NULL; END IF`, ...noting(true)];
  }

  /** A SELECT of the rows that this transaction has changed at a node, as they were and as they became. */
  rowsAt(node: SourceNode): string {
    const own = `${this.ownRows()} AND node = ${this.nodes.indexOf(node)}`;
    const key = this.keyOf(node);
    if (key) {
      const list = this.keyColumns(node).map((column, part) => `${column} AS ${quoteName(key[part]!)}`);
      return `SELECT DISTINCT ${list.join(', ')} FROM ${own} AND link IS NULL`;
    }
    const value = String.raw`coalesce('"' || regexp_replace(whole ->> attname::text, E'["\\\\]', E'\\&\\&', 'g') || '"', '')`;
    const row = `(SELECT '(' || string_agg(${value}, ',' ORDER BY attnum) || ')' FROM ${attributesOf(node)})::${tableName(node)}`;
    return `SELECT (noted.value).* FROM (SELECT ${row} AS value FROM ${own} AND link IS NULL OFFSET 0) AS noted`;
  }

  /** A SELECT of the locks of the values by which this transaction has linked rows to those at a node. */
  linksTo(node: SourceNode): string {
    return `SELECT link FROM ${this.ownRows()} AND node = ${this.nodes.indexOf(node)} AND link IS NOT NULL`;
  }

  /** A SELECT of a node's lock for the `columns` of each of `rows`. A custom join has one lock for all of its rows. */
  locksAt(node: SourceNode, rows: string, columns: readonly (string | undefined)[]): string {
    const values = columns.flatMap((column) => (column === undefined ? [] : `t0.${quoteName(column)}::text`));
    // Values that are equal in citext, or in two types of number, must meet.
    const text = `lower((${values.join(` || ' ' || `) || `''`}) COLLATE "default")`;
    const plain = `CASE WHEN ${text} ~ '^-?[0-9]+[.][0-9]*0$' THEN rtrim(rtrim(${text}, '0'), '.') ELSE ${text} END`;
    return `SELECT hashtextextended(${plain}, ${this.nodes.indexOf(node)}) FROM ${rows} AS t0 WHERE ${text} IS NOT NULL`;
  }

  /** A table with a WHERE clause. */
  ownRows(): string {
    return `${this.table} WHERE xact = pg_current_xact_id()`;
  }

  private noteChanges(places: readonly SourceNode[], operation: Operation, compares: boolean): string[] {
    const changes = places.flatMap((node) =>
      sidesOf[operation].map((side) => ({
        node,
        rows: compares ? changedRows(operation, side, watchedAt(this.live, node)) : `${side}_rows`,
      })),
    );
    const anyChange = changes.map(({ rows }) => `SELECT FROM ${rows} AS t0`).join(' UNION ALL ');
    return [
      `IF NOT EXISTS (${anyChange}) THEN RETURN NULL; END IF`,
      ...changes.map(({ node, rows }) => this.noteRows(node, rows)),
      ...(operation === 'DELETE' ? [] : places.flatMap((node) => this.noteLinks(node, operation))),
      `INSERT INTO ${this.table} (turn) VALUES (0)`,
    ];
  }

  private noteRows(node: SourceNode, rows: string): string {
    const into = (columns: string) =>
      `INSERT INTO ${this.table} (node, ${columns}) SELECT ${this.nodes.indexOf(node)}, `;
    const key = this.keyOf(node);
    if (key)
      return `${into(this.keyColumns(node).join(', '))}${key.map(quoteName).join(', ')} FROM ${rows} AS t0`;
    // As text by name: a partition can have its columns in another order, and not every type comes back from its JSON.
    const expression = `(SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE (adrelid, adnum) = (attrelid, attnum))`;
    const value = `CASE attgenerated WHEN 'v' THEN ${expression} ELSE quote_ident(attname) END`;
    const pairs = `(SELECT string_agg(format('%L, (%s)::text COLLATE "C"', attname, ${value}), ', ') FROM ${attributesOf(node)})`;
    return `EXECUTE ${quoteText(`${into('whole')}jsonb_object(ARRAY[`)} || ${pairs} || ${quoteText(`]) FROM ${rows}`)}`;
  }

  /** A row with a new place, or with a new value to join by, is a new way up from the rows below it. */
  private noteLinks(node: SourceNode, operation: Operation): string[] {
    return node.below
      .filter(({ leavesByKey }) => !leavesByKey)
      .map((edge) => {
        const column = columnAt(edge, 'parent');
        const keys = [...keysUpward(this.live, node), column];
        const locks = this.locksAt(edge.child, changedRows(operation, 'new', { keys, texts: [] }), [column]);
        return `INSERT INTO ${this.table} (node, link) SELECT DISTINCT ${this.nodes.indexOf(edge.child)}, id FROM (${locks}) AS ids (id)`;
      });
  }

  private keyColumns(node: SourceNode): string[] {
    return this.keyOf(node)!.map((_, part) => `key${this.nodes.indexOf(node)}_${part}`);
  }
}

function attributesOf(node: SourceNode): string {
  return `pg_attribute WHERE attrelid = ${quoteText(tableName(node))}::regclass AND attnum > 0 AND NOT attisdropped`;
}

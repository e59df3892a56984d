// At its commit, a transaction recomputes the documents that its writes have changed.
//
// It cannot see what others have yet to commit: while one links a film to an actor and another renames that actor, each
// would miss the other's work. So it locks each value by which it goes up from a changed row, and each by which it has
// linked a row. Whoever has a lock second reads after the first has committed, or under REPEATABLE READ fails on it.
//
// These cannot deadlock. All take them in one order, by index, by node from the bottom up and by id, and one who holds
// any has no row of the application left to lock.
import { quoteText } from '../../sql/quote-text.js';
import { quoteName, tableName } from '../../sql/sql.js';
import { joinCondition } from '../stored/document-source.js';
import { lookUp } from '../stored/related-text.js';
import { keysUpward } from './changed-rows.js';
import { type LiveSql, rowOf } from './live-sql.js';
import type { PendingWrites } from './pending-writes.js';
import type { SourceNode } from './source-tree.js';

/** The indexes that this transaction has written to, as an array of object ids. It lasts until the transaction ends. */
const WRITTEN = `'nestjs_sequelize_resources.live_indexes'`;

/** A refill makes this lock anew. A snapshot from before it, which knows none of the locks that it removed, fails here. */
export function refillLock({ parts }: LiveSql): string {
  return `INSERT INTO ${parts.locks} (id) VALUES (0) ON CONFLICT DO NOTHING`;
}

/** It runs for each statement that noted something, and the first run that has its turn does the work of all. */
export function takeIn(live: LiveSql, pending: PendingWrites): string[] {
  const { documents, parts } = live;
  const root = pending.nodes[0]!;
  const affected = `(${touched(pending, root)}) AS affected`;
  const isAffected = (alias: string) => `${rowOf(alias, live.key)} = ${rowOf('affected', live.rootKey)}`;
  const isDropped = [documents, parts.source, parts.locks].map(
    (name) => `to_regclass(${quoteText(name)}) IS NULL`,
  );
  return [
    `IF NOT EXISTS (SELECT FROM ${parts.pending} WHERE ctid = NEW.ctid) THEN RETURN NULL; END IF`,
    ...awaitTurn(live),
    `IF ${isDropped.join(' OR ')} THEN DELETE FROM ${pending.ownRows()}; RETURN NULL; END IF`,
    // Neither a change of the sources nor a refill must come between the steps.
    `LOCK TABLE ${parts.source} IN ACCESS SHARE MODE`,
    `LOCK TABLE ${documents} IN ROW EXCLUSIVE MODE`,
    refillLock(live),
    ...pending.nodes.toReversed().flatMap((node) => takeLocks(live, pending, node)),
    `DELETE FROM ${documents} WHERE ctid = ANY (ARRAY(SELECT stored.ctid FROM (${pending.rowsAt(root)}) AS affected,
      LATERAL (SELECT ctid FROM ${documents} AS stored WHERE ${isAffected('stored')} AND ${live.isOrphan()} OFFSET 0) AS stored))`,
    live.upsert(`${affected}, ${lookUp(parts.source, 'fresh', isAffected('fresh'))}`),
    `DELETE FROM ${pending.ownRows()}`,
  ];
}

/**
 * An update of the row puts its trigger at the end of the queue. It goes there once to let deferred constraints lock
 * their rows and every index make itself known, and once more for each index that comes before this one.
 */
function awaitTurn({ parts }: LiveSql): string[] {
  return [
    `indexes := coalesce(nullif(current_setting(${WRITTEN}, true), ''), '{}')`,
    `IF TG_RELID <> ALL (indexes) THEN PERFORM set_config(${WRITTEN}, (indexes || TG_RELID)::text, true); END IF`,
    `IF NEW.turn <= (SELECT count(*) FROM unnest(indexes) AS other WHERE other < TG_RELID) THEN
      UPDATE ${parts.pending} SET turn = turn + 1 WHERE ctid = NEW.ctid; RETURN NULL; END IF`,
  ];
}

/** Where rows are joined by the searched table's key, the lock of the document serves for that value too. */
function takeLocks(live: LiveSql, pending: PendingWrites, node: SourceNode): string[] {
  if (node.above?.leavesByKey) return [];
  const joinedByKey = node.below.filter(({ leavesByKey }) => leavesByKey).map(({ child }) => child);
  const ids = [
    ...[node, ...joinedByKey].map((one) =>
      pending.locksAt(node, `(${touched(pending, one)})`, keysUpward(live, one)),
    ),
    pending.linksTo(node),
  ];
  return [
    `INSERT INTO ${live.parts.locks} AS held (id) SELECT DISTINCT id FROM (${ids.join(' UNION ALL ')}) AS ids (id) ORDER BY id
      ON CONFLICT (id) DO UPDATE SET turn = NOT held.turn`,
  ];
}

/**
 * A SELECT of the rows at a node that were changed, or lead to one that was. Where a write has broken the way up, it has
 * also changed a row further up.
 */
function touched(pending: PendingWrites, node: SourceNode): string {
  const key = pending.keyOf(node);
  const list = key?.map((column) => `t1.${quoteName(column)}`).join(', ') ?? 't1.*';
  const fromBelow = node.below.map(
    ({ child, join }) =>
      `SELECT ${list} FROM (${touched(pending, child)}) AS t0, ${lookUp(tableName(node), 't1', joinCondition(join, 't1', 't0'))}`,
  );
  return [pending.rowsAt(node), ...fromBelow].join(key ? ' UNION ' : ' UNION ALL ');
}

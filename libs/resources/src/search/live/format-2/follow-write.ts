import { quoteName, tableName } from '../../../sql/sql.js';
import { joinCondition } from '../../stored/document-source.js';
import { lookUp } from '../../stored/related-text.js';
import { changedRows, keysUpward, type Operation, sidesOf, watchedAt } from '../changed-rows.js';
import { type JoinLocks, joinLocks, takeLocks } from './join-locks.js';
import { type LiveSql, rowOf } from '../live-sql.js';
import { columnAt, type Edge, type End, type SourceNode } from '../source-tree.js';

/** Rows at one node: a FROM list, and how many lookups it has made. Its last alias is `t` and that number. */
interface Rows {
  readonly from: string;
  readonly steps: number;
}

/** `nodes` are the places at which the written table stands. */
export function followWrite(live: LiveSql, nodes: readonly SourceNode[], operation: Operation): string[] {
  const changes = nodes.flatMap((node) =>
    sidesOf[operation].map((side) => ({
      node,
      rows: startAt(changedRows(operation, side, watchedAt(live, node))),
    })),
  );
  const keyNames = live.key.map((_, index) => `key${index}`);
  const affected = `unnest(${keyNames.map((name) => `documents.${name}`).join(', ')}) AS affected (${keyNames.join(', ')})`;
  const isAffected = (alias: string) => `${rowOf(alias, live.key)} = ${rowOf('affected', keyNames)}`;

  const keys = changes.map(({ node, rows }) => rootKeys(live, node, rows)).join(' UNION ALL ');
  const changedJoins = changes.flatMap(({ node, rows }) =>
    node.above ? joinLocks(node.above, 'child', rows.from, 't0') : [],
  );
  const newJoins = operation === 'DELETE' ? [] : joinsBelow(live, nodes, operation);
  const losesRoots = operation !== 'INSERT' && nodes.some(({ above }) => !above);

  return [
    `IF NOT EXISTS (${changes.map(({ rows }) => `SELECT FROM ${rows.from}`).join(' UNION ALL ')}) THEN RETURN NULL; END IF`,
    // A refill must not come between the steps.
    `LOCK TABLE ${live.documents} IN ROW EXCLUSIVE MODE`,
    // Joins from the top down and then documents, each in order, so that two statements do not deadlock.
    ...[changedJoins, ...newJoins].flatMap((locks) => takeLocks(live.parts.locks, locks)),
    `SELECT ${keyNames.map((name) => `array_agg(${name}) AS ${name}`).join(', ')} INTO documents
      FROM (SELECT DISTINCT * FROM (${keys}) AS keys (${keyNames.join(', ')}) ORDER BY ${keyNames.join(', ')}) AS keys`,
    `PERFORM FROM ${affected}, LATERAL (SELECT FROM ${live.documents} AS stored WHERE ${isAffected('stored')} FOR UPDATE) AS stored`,
    ...(losesRoots
      ? [
          `DELETE FROM ${live.documents} WHERE ctid = ANY (ARRAY(SELECT stored.ctid FROM ${affected},
      LATERAL (SELECT ctid FROM ${live.documents} AS stored WHERE ${isAffected('stored')} AND ${live.isOrphan()} OFFSET 0) AS stored))`,
        ]
      : []),
    live.upsert(`${affected}, ${lookUp(live.parts.source, 'fresh', isAffected('fresh'))}`),
  ];
}

/**
 * The keys of the searched rows that lead to `rows`. Where a statement has broken the way up, it has also changed
 * rows further up, whose own trigger finds the document.
 */
function rootKeys(live: LiveSql, { above }: SourceNode, rows: Rows): string {
  if (above) return rootKeys(live, above.parent, across(above, 'parent', rows));
  return `SELECT ${live.rootKey.map((column) => `t${rows.steps}.${quoteName(column)}`).join(', ')} FROM ${rows.from}`;
}

/** The locks of all that hangs below rows with a new place, a list for each depth: each is read under the one before. */
function joinsBelow(live: LiveSql, nodes: readonly SourceNode[], operation: Operation): JoinLocks[][] {
  const depths: JoinLocks[][] = [];
  const descend = (edge: Edge, rows: Rows) => {
    (depths[rows.steps] ??= []).push(joinLocks(edge, 'parent', rows.from, `t${rows.steps}`));
    for (const next of edge.child.below) descend(next, across(edge, 'child', rows));
  };
  for (const node of nodes) {
    for (const edge of node.below) {
      const keys = [...keysUpward(live, node), columnAt(edge, 'parent')];
      descend(edge, startAt(changedRows(operation, 'new', { keys, texts: [] })));
    }
  }
  return depths;
}

function startAt(table: string): Rows {
  return { from: `${table} AS t0`, steps: 0 };
}

/** The rows that `rows` are joined to, at the other `end` of an edge. */
function across(edge: Edge, end: End, { from, steps }: Rows): Rows {
  const [here, there] = [`t${steps}`, `t${steps + 1}`];
  const condition =
    end === 'child' ? joinCondition(edge.join, here, there) : joinCondition(edge.join, there, here);
  return { from: `${from}, ${lookUp(tableName(edge[end]), there, condition)}`, steps: steps + 1 };
}

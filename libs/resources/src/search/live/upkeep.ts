// Live: a search index becomes the two functions that keep its table current. Their text is part of the index's marker.
import type { TableName } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { tableName } from '../../sql/sql.js';
import { quoteText } from '../../sql/quote-text.js';
import type { Upkeep } from '../../views/view-definition.js';
import type { DocumentSource } from '../stored/document-source.js';
import { followWrite } from './follow-write.js';
import { inOrder, joinLocks, singleEnd } from './join-locks.js';
import { block, LiveSql } from './live-sql.js';
import { columnAt, type SourceNode, sourceNodes } from './source-tree.js';

export function upkeepOf(source: DocumentSource, table: TableName): Upkeep {
  const live = new LiveSql(source, table);
  const nodes = sourceNodes(source);
  const byTable = [...groupBy(nodes, tableName).values()];
  return {
    key: live.key,
    sources: byTable.map((places) => ({
      table: places[0]!.table,
      lookups: [...new Set(places.flatMap((node) => lookupsAt(live, node)))],
    })),
    follow: followBody(live, byTable),
    refill: refillBody(live, nodes),
  };
}

function lookupsAt(live: LiveSql, { above, below }: SourceNode): string[] {
  const upward = above ? columnAt(above, 'child') : live.rootKey[0];
  return [upward, ...below.map((edge) => columnAt(edge, 'parent'))].filter((column) => column !== undefined);
}

function followBody(live: LiveSql, byTable: readonly SourceNode[][]): string {
  const branches = byTable.flatMap((nodes, source) =>
    (['INSERT', 'UPDATE', 'DELETE'] as const).map(
      (operation) =>
        `  ELSIF TG_ARGV[0] = '${source}' AND TG_OP = '${operation}' THEN\n${block(followWrite(live, nodes, operation), 2)}`,
    ),
  );
  return [
    // The users' columns may have any names, those of PL/pgSQL's own variables too.
    '#variable_conflict use_column',
    'DECLARE documents record; shared_locks bigint[];',
    'BEGIN',
    `  IF TG_OP = 'TRUNCATE' THEN PERFORM ${live.parts.refill};`,
    ...branches,
    '  END IF;',
    '  RETURN NULL;',
    'END',
  ].join('\n');
}

function refillBody(live: LiveSql, nodes: readonly SourceNode[]): string {
  const { documents, parts, values } = live;
  const valuesOf = (alias: string) => `(${values.map((column) => `${alias}.${column}`).join(', ')})`;
  // A lock that exists can be shared. The first to want a missing one would hold it alone.
  const locks = nodes
    .flatMap(({ below }) => below)
    .map((edge) => joinLocks(edge, singleEnd(edge), `${tableName(edge[singleEnd(edge)])} AS t0`, 't0'));
  const statements = [
    `LOCK TABLE ${documents} IN EXCLUSIVE MODE`,
    `DELETE FROM ${documents} AS stored WHERE ${live.isOrphan()}`,
    `${live.upsert(`${parts.source} AS fresh`)} WHERE ${valuesOf('stored')} IS DISTINCT FROM ${valuesOf('excluded')}`,
    `DELETE FROM ${parts.locks}`,
    ...(locks.length > 0 ? [`INSERT INTO ${parts.locks} (id) ${inOrder(locks)}`] : []),
  ];
  // Planned anew each time, for the sizes that the tables have then.
  return `BEGIN\n${block(statements.map((statement) => `EXECUTE ${quoteText(statement)}`))}\nEND`;
}

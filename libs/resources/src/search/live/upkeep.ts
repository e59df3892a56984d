// Live: a search index becomes the two functions that keep its table current. Their text is part of the index's marker.
import type { TableName } from '../../catalog/entity.js';
import type { Upkeep } from '../../views/view-definition.js';
import type { DocumentSource } from '../stored/document-source.js';
import { functionsOfFormat2 } from './format-2/upkeep.js';
import { block, LiveSql } from './live-sql.js';
import { PendingWrites } from './pending-writes.js';
import { bySource, columnAt, type SourceNode, sourceNodes } from './source-tree.js';
import { refillLock, takeIn } from './take-in.js';

export function upkeepOf(source: DocumentSource, table: TableName, format: number): Upkeep {
  const live = new LiveSql(source, table);
  const nodes = sourceNodes(source);
  const sources = bySource(nodes).map((places) => ({
    table: places[0]!.table,
    lookups: [...new Set(places.flatMap((node) => lookupsAt(live, node)))],
  }));
  if (format === 2) return { key: live.key, sources, ...functionsOfFormat2(live, nodes) };

  const pending = new PendingWrites(live, nodes);
  return {
    key: live.key,
    sources,
    pending: pending.shape(),
    follow: followBody(live, pending),
    refill: live.refill([refillLock(live)]),
  };
}

function lookupsAt(live: LiveSql, { above, below }: SourceNode): string[] {
  const upward = above ? columnAt(above, 'child') : live.rootKey[0];
  return [upward, ...below.map((edge) => columnAt(edge, 'parent'))].filter((column) => column !== undefined);
}

function followBody(live: LiveSql, pending: PendingWrites): string {
  const branches = bySource(pending.nodes).flatMap((places, source) =>
    (['INSERT', 'UPDATE', 'DELETE'] as const).map(
      (operation) =>
        `  ELSIF TG_ARGV[0] = '${source}' AND TG_OP = '${operation}' THEN\n${block(pending.note(places, operation), 2)}`,
    ),
  );
  return [
    // The users' columns may have any names, those of PL/pgSQL's own variables too.
    '#variable_conflict use_column',
    'DECLARE indexes oid[];',
    'BEGIN',
    `  IF TG_LEVEL = 'ROW' THEN\n${block(takeIn(live, pending), 2)}`,
    `  ELSIF TG_OP = 'TRUNCATE' THEN PERFORM ${live.parts.refill};`,
    ...branches,
    '  END IF;',
    '  RETURN NULL;',
    'END',
  ].join('\n');
}

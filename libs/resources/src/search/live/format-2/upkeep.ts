// The functions of a live index of format 2, kept to recognise one: its marker is a hash of this very text. Never change it.
import { tableName } from '../../../sql/sql.js';
import { block, type LiveSql } from '../live-sql.js';
import { bySource, type SourceNode } from '../source-tree.js';
import { followWrite } from './follow-write.js';
import { inOrder, joinLocks, singleEnd } from './join-locks.js';

export function functionsOfFormat2(live: LiveSql, nodes: readonly SourceNode[]) {
  return { follow: followBody(live, bySource(nodes)), refill: refillBody(live, nodes) };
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
  const { parts } = live;
  // A lock that exists can be shared. The first to want a missing one would hold it alone.
  const locks = nodes
    .flatMap(({ below }) => below)
    .map((edge) => joinLocks(edge, singleEnd(edge), `${tableName(edge[singleEnd(edge)])} AS t0`, 't0'));
  return live.refill(locks.length > 0 ? [`INSERT INTO ${parts.locks} (id) ${inOrder(locks)}`] : []);
}

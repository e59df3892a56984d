import type { TableName } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { declarationError } from '../../errors/resource-error.js';
import { tableName } from '../../sql/sql.js';
import { toTableName } from '../../views/migration-helpers.js';
import { tablesReadBy } from '../../views/tables-in-sql.js';
import {
  type DocumentSource,
  joinCondition,
  joinedTable,
  type SearchJoin,
} from '../stored/document-source.js';

/** A table at one place on the way from the searched table to its fields. A table can stand at several places. */
export interface SourceNode {
  readonly table: TableName;
  /** The columns whose text is indexed. */
  readonly texts: string[];
  /** Undefined at the root. */
  readonly above: Edge | undefined;
  readonly below: Edge[];
}

export interface Edge {
  readonly parent: SourceNode;
  readonly child: SourceNode;
  readonly join: SearchJoin;
  /** It leaves the searched table by its whole key, so each child row belongs to one document. */
  readonly leavesByKey: boolean;
}

export type End = 'parent' | 'child';

/** Every node after the one above it. Fields whose paths begin alike share those nodes. */
export function sourceNodes({ table, key, fields }: DocumentSource): SourceNode[] {
  const nodes: SourceNode[] = [{ table, texts: [], above: undefined, below: [] }];
  for (const { path, joins, column } of fields) {
    let node = nodes[0]!;
    for (const join of joins) {
      checkJoin(`The search index of "${table.name}", at "${path}"`, join);
      const known = node.below.find((edge) => identityOf(edge.join) === identityOf(join));
      node = known?.child ?? attach(node, join, key);
      if (!known) nodes.push(node);
    }
    node.texts.push(column);
  }
  return nodes;
}

/** The nodes at which each table stands. */
export function bySource(nodes: readonly SourceNode[]): SourceNode[][] {
  return [...groupBy(nodes, tableName).values()];
}

/** The column that an edge compares at one of its ends. A custom condition names none, and may read any. */
export function columnAt({ join: { on } }: Edge, end: End): string | undefined {
  return typeof on === 'function' ? undefined : on[end === 'parent' ? 0 : 1];
}

function attach(parent: SourceNode, join: SearchJoin, key: readonly string[]): SourceNode {
  const child = {
    table: toTableName(join.table),
    texts: [],
    above: undefined as Edge | undefined,
    below: [],
  };
  const leavesByKey =
    !parent.above && key.length === 1 && typeof join.on !== 'function' && join.on[0] === key[0];
  child.above = { parent, child, join, leavesByKey };
  parent.below.push(child.above);
  return child;
}

function identityOf(join: SearchJoin): string {
  return `${joinedTable(join)} ${joinCondition(join, 'parent', 'child')}`;
}

function checkJoin(place: string, join: SearchJoin): void {
  const [other] = tablesReadBy(`SELECT ${joinCondition(join, 'parent', 'child')}`);
  if (!other) return;
  throw declarationError(
    place,
    `Its join reads "${other.name}" in a subquery, which \`live\` cannot follow. Make that table a step of the path, or use \`refresh\`.`,
  );
}

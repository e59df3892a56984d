import { quoteName } from '../../sql/sql.js';
import type { LiveSql } from './live-sql.js';
import { columnAt, type SourceNode } from './source-tree.js';

export type Operation = 'INSERT' | 'UPDATE' | 'DELETE';

/** The rows of a statement as they were, or as they are. */
export type Side = 'old' | 'new';

export const sidesOf: Record<Operation, readonly Side[]> = {
  INSERT: ['new'],
  UPDATE: ['old', 'new'],
  DELETE: ['old'],
};

/** The columns that matter. An undefined one stands for all, which a custom join may read. */
interface Watched {
  readonly keys: readonly (string | undefined)[];
  readonly texts: readonly string[];
}

export function watchedAt(live: LiveSql, node: SourceNode): Watched {
  return {
    keys: [...keysUpward(live, node), ...node.below.map((edge) => columnAt(edge, 'parent'))],
    texts: node.texts,
  };
}

/** The columns that decide which documents a row belongs to. */
export function keysUpward(live: LiveSql, { above }: SourceNode): readonly (string | undefined)[] {
  return above ? [columnAt(above, 'child')] : live.rootKey;
}

/** A table of the rows on one side of a statement that differ in a watched column. It has at least the `keys`. */
export function changedRows(operation: Operation, side: Side, { keys, texts }: Watched): string {
  const names = [...new Set(keys)].filter((key) => key !== undefined);
  if (operation !== 'UPDATE' || keys.includes(undefined)) return `${side}_rows`;
  // Compared as text, since a type may have no equality, or one that ignores case.
  const values = `ROW(${[...names, ...texts].map(quoteName).join(', ')})::text COLLATE "C"`;
  const rowsOf = (of: Side) =>
    `SELECT ${names.map(quoteName).join(', ')}, ${values} AS ":values" FROM ${of}_rows`;
  return `(${rowsOf(side)} EXCEPT ALL ${rowsOf(side === 'old' ? 'new' : 'old')})`;
}

/** The one empty list, for the many rows that never add to theirs. */
export const NONE: readonly never[] = [];

/**
 * `list` with `item` at its end, which may be the same array. A first `push` would reserve room for seventeen items,
 * and a write keeps several lists of one for each of its rows.
 */
export function append<Item>(list: readonly Item[], item: Item): readonly Item[] {
  if (list.length === 0) return [item];
  (list as Item[]).push(item);
  return list;
}

/** `flatMap` for lists of lists, which V8 runs several times slower than these two loops. */
export function concatMap<Item, Part>(
  items: readonly Item[],
  partsOf: (item: Item) => readonly Part[],
): Part[] {
  const all: Part[] = [];
  for (const item of items) for (const part of partsOf(item)) all.push(part);
  return all;
}

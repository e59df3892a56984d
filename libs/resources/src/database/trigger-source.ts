// What can be told from the text of a trigger's function.

const ASSIGNMENT = /\bnew\s*\.\s*("[^"]+"|[\w$]+)\s*:?=|\binto\s+(?:strict\s+)?new\s*\.\s*("[^"]+"|[\w$]+)/gi;

/** Only running a trigger can tell. A wrong guess leaves it to the stored row to show that a value is missing. */
export function assignedColumns(source: string): Set<string> {
  const names = Array.from(source.matchAll(ASSIGNMENT), ([, set, selected]) => (set ?? selected)!);
  return new Set(names.map((name) => (name.startsWith('"') ? name.slice(1, -1) : name.toLowerCase())));
}

const COLUMN_OF_NEW = /\bnew\s*\.\s*("[^"]+"|[\w$]+)/gi;

/** True only for a function that names other columns of NEW, one by one, and returns that row or none. */
export function leavesAlone(source: string | null, column: string): boolean {
  if (source === null) return false;
  const named = Array.from(source.matchAll(COLUMN_OF_NEW), ([, name]) =>
    name!.replaceAll('"', '').toLowerCase(),
  );
  const rest = source.replace(COLUMN_OF_NEW, '').replace(/\breturn\s+(new|old|null)\s*;/gi, '');
  return !named.includes(column.toLowerCase()) && !/\b(new|return)\b/i.test(rest);
}

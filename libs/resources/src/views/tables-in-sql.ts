import type { TableName } from '../catalog/entity.js';

const NAME = String.raw`(?:"(?:[^"]|"")+"|[\p{L}_][\p{L}\p{N}_$]*)`;
const PATH = String.raw`${NAME}(?:\s*\.\s*${NAME})*`;
const COMMENT_OR_STRING = String.raw`--.*|/\*[^]*?\*/|\bE'(?:[^'\\]|\\[^]|'')*'|'[^']*'`;
const TOKEN = new RegExp(String.raw`${COMMENT_OR_STRING}|\$(\w*)\$[^]*?\$\1\$|(${PATH}|[(),[\]])`, 'giu');
const WRITE = new RegExp(
  String.raw`${COMMENT_OR_STRING}|"[^"]*"|\b(INSERT\s+INTO|UPDATE|DELETE\s+FROM|MERGE\s+INTO|REFRESH\s+MATERIALIZED\s+VIEW(?:\s+CONCURRENTLY)?|TRUNCATE(?:\s+TABLE)?)\s+(?:ONLY\s+)?(${PATH}(?:\s*,\s*${PATH})*)`,
  'giu',
);
const AFTER_FROM = /^(WHERE|GROUP|HAVING|WINDOW|ORDER|LIMIT|OFFSET|FETCH|FOR|UNION|INTERSECT|EXCEPT|VALUES)$/;

/** What is known inside one pair of parentheses. */
interface Level {
  clause: 'with' | 'select' | 'from' | 'other';
  expects: 'table' | 'query name' | undefined;
  recursive?: boolean;
  /** The names given by WITH, which hide tables. The last one hides none until its own query has ended. */
  readonly queryNames: string[];
}

/** The tables that a SELECT names. Views must be put in order before the database can be asked about them. */
export function tablesReadBy(select: string): TableName[] {
  const tables: TableName[] = [];
  const levels: Level[] = [{ clause: 'other', expects: undefined, queryNames: [] }];
  let previous = '';
  for (const [, , token] of select.matchAll(TOKEN)) {
    if (token === undefined) continue;
    const level = levels.at(-1)!;
    const { clause, expects } = level;
    const word = token.toUpperCase();
    level.expects = undefined;

    if (word === '(' || word === '[') {
      levels.push({ clause: expects === 'table' ? 'from' : 'other', expects, queryNames: [] });
    } else if (word === ')' || word === ']') {
      if (levels.length > 1) levels.pop();
    } else if (word === ',') {
      level.expects = clause === 'from' ? 'table' : clause === 'with' ? 'query name' : undefined;
    } else if (word === 'WITH' && (previous === '' || previous === '(')) {
      Object.assign(level, { clause: 'with', expects: 'query name' });
    } else if (word === 'SELECT' || AFTER_FROM.test(word)) {
      level.clause = word === 'SELECT' ? 'select' : 'other';
    } else if (
      word === 'FROM' ? clause === 'select' && previous !== 'DISTINCT' : /^(JOIN|TABLE)$/.test(word)
    ) {
      Object.assign(level, { clause: 'from', expects: 'table' });
    } else if (/^(RECURSIVE|ONLY|LATERAL)$/.test(word)) {
      Object.assign(level, { expects, recursive: level.recursive || word === 'RECURSIVE' });
    } else if (expects) {
      const table = parsePath(token);
      if (expects === 'query name') level.queryNames.push(table.name);
      else if (table.schema || !levels.some((outer) => hides(outer, table.name))) tables.push(table);
    }
    previous = word;
  }
  return tables;
}

function hides({ clause, recursive, queryNames }: Level, name: string): boolean {
  return (clause === 'with' && !recursive ? queryNames.slice(0, -1) : queryNames).includes(name);
}

/** The tables that a statement writes, and whether it removes rows from them. */
export function tablesWrittenBy(statement: string): { name: string; removes: boolean }[] {
  const written = [];
  for (const [, verb, paths] of statement.matchAll(WRITE)) {
    if (!verb) continue;
    for (const [path] of paths!.matchAll(new RegExp(PATH, 'gu')))
      written.push({ name: parsePath(path).name, removes: /^(DELETE|MERGE|TRUNCATE)/i.test(verb) });
  }
  return written;
}

function parsePath(path: string): TableName {
  const names = [...path.matchAll(new RegExp(NAME, 'gu'))].map(([name]) =>
    name.startsWith('"')
      ? name.slice(1, -1).replaceAll('""', '"')
      : name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  );
  return { schema: names.at(-2), name: names.at(-1)! };
}

import { quoteName, raw, type Sql, tableName } from '../../sql/sql.js';
import { type DocumentField, type DocumentSource, joinCondition, joinedTable } from './document-source.js';

type Aggregate = (value: Sql) => Sql;

/** A join that gives `root` the `alias.text` of a related field. It groups all rows at once, and so needs no index. */
export function groupedText(
  source: DocumentSource,
  { joins, column }: DocumentField,
  alias: string,
  aggregate: Aggregate,
): string {
  const steps = joins.map(
    (join, index) =>
      `JOIN ${joinedTable(join)} AS t${index + 1} ON (${joinCondition(join, `t${index}`, `t${index + 1}`)})`,
  );
  const keyOf = (table: string) => source.key.map((part) => `${table}.${quoteName(part)}`).join(', ');
  const keyNames = source.key.map((_, index) => `key${index}`);
  const text = aggregate(raw(`t${joins.length}.${quoteName(column)}`)).render([]);
  return [
    `LEFT JOIN (SELECT ${keyOf('t0')}, ${text} FROM ${tableName(source)} AS t0 ${steps.join(' ')} GROUP BY ${keyOf('t0')})`,
    `AS ${alias} (${keyNames.join(', ')}, text)`,
    `ON (${keyNames.map((name) => `${alias}.${name}`).join(', ')}) = (${keyOf('root')})`,
  ].join(' ');
}

/** The same by looking up the related rows of each row, which costs the same at any size of their tables. */
export function lookedUpText({ joins, column }: DocumentField, alias: string, aggregate: Aggregate): string {
  const steps = joins.map((join, index) => {
    const own = `t${index + 1}`;
    return lookUp(joinedTable(join), own, joinCondition(join, index === 0 ? 'root' : `t${index}`, own));
  });
  const text = aggregate(raw(`t${joins.length}.${quoteName(column)}`)).render([]);
  return `CROSS JOIN LATERAL (SELECT ${text} FROM ${steps.join(', ')}) AS ${alias} (text)`;
}

/** A join that the planner cannot turn round. A trigger keeps the plan that it made while the tables were empty. */
export function lookUp(table: string, alias: string, condition: string): string {
  return `LATERAL (SELECT * FROM ${table} AS ${alias} WHERE ${condition} OFFSET 0) AS ${alias}`;
}

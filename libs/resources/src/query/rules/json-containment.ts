import { and, raw, type Sql, sql } from '../../sql/sql.js';
import { isRecord } from '../../sql/values/misfit.js';

const JSON_NUMBER = /^-?(0|[1-9]\d{0,99})(\.\d{1,100})?([eE][+-]?\d{1,3})?$/;

/** The JSON that an operand may stand for. A URL has only text, also for numbers and booleans. */
export function jsonReadings(operand: unknown): string[] {
  return isLiteral(operand) ? [JSON.stringify(operand), operand] : [JSON.stringify(operand)];
}

function isLiteral(value: unknown): value is string {
  return typeof value === 'string' && (JSON_NUMBER.test(value) || value === 'true' || value === 'false');
}

function holdsLiteral(value: unknown): boolean {
  return (
    (Array.isArray(value) || isRecord(value)) &&
    Object.values(value).some((member) => isLiteral(member) || holdsLiteral(member))
  );
}

/** Whether `node` contains `value`, in any reading of each text in it. */
export function containsSql(node: Sql, value: unknown, keys: readonly string[] = [], depth = 0): Sql {
  // Each part is tested on the whole node, which can use its GIN index.
  const contains = (readings: readonly string[]) => {
    const nested = (json: string) =>
      keys.reduceRight((inner, key) => `{${JSON.stringify(key)}:${inner}}`, json);
    return sql`${node} @> ANY (${readings.map(nested)}::jsonb[])`;
  };
  if (!holdsLiteral(value)) return contains(jsonReadings(value));
  if (!Array.isArray(value))
    return and(
      Object.entries(value as object).map(([key, member]) =>
        containsSql(node, member, [...keys, key], depth),
      ),
    );

  const list = keys.reduce((outer, key) => sql`(${outer} -> ${key}::text)`, node);
  const element = raw(`element${depth}`);
  return and(
    value.map((member: unknown) =>
      // All parts of a member must be found in the same element.
      holdsLiteral(member)
        ? sql`EXISTS (SELECT FROM jsonb_array_elements(CASE jsonb_typeof(${list}) WHEN 'array' THEN ${list} END) AS ${element} (value) WHERE ${containsSql(sql`${element}.value`, member, [], depth + 1)})`
        : contains(jsonReadings(member).map((json) => `[${json}]`)),
    ),
  );
}

import type { FieldType } from '../../catalog/field-type.js';
import { and, or, raw, type Sql, sql, TRUE } from '../../sql/sql.js';
import { listText, valueText } from '../../sql/values/value-text.js';
import type { Predicate } from '../filter/condition.js';
import { containsSql, jsonReadings } from './json-containment.js';

const signs = { eq: raw('='), ne: raw('<>'), gt: raw('>'), gte: raw('>='), lt: raw('<'), lte: raw('<=') };

/** Operands are bound without a type, so PostgreSQL reads them as whatever `subject` is. */
export function predicateSql(subject: Sql, type: FieldType, predicate: Predicate): Sql {
  const { operator, operands } = predicate;
  // Beside a composite, an operand without a type would be an anonymous record, which cannot be read.
  const isComposite = type.kind === 'other' && type.isComposite;
  const bound = (operand: unknown) =>
    isComposite ? sql`coalesce(${valueText(type, operand)}, ${subject})` : sql`${valueText(type, operand)}`;
  const value = (index = 0) => bound(operands[index]);
  switch (operator) {
    case 'null':
      return operands[0] ? sql`${subject} IS NULL` : sql`${subject} IS NOT NULL`;
    case 'between':
      return sql`${subject} BETWEEN ${value(0)} AND ${value(1)}`;
    case 'in':
    case 'nin': {
      const values = operands.filter((operand) => operand !== null);
      const listed =
        type.kind === 'array' || isComposite
          ? or(values.map((operand) => sql`${subject} = ${bound(operand)}`))
          : sql`${subject} = ANY (${listText(type, values)})`;
      const found = or(values.length < operands.length ? [listed, sql`${subject} IS NULL`] : [listed]);
      return operator === 'in' ? found : sql`NOT (${found})`;
    }
    case 'has':
      if (type.kind !== 'range') return sql`${subject} @> ${value()}`;
      return sql`${subject} @> ${valueText(type.element, operands[0])}::${raw(type.element.sql)}`;
    case 'overlaps':
      return sql`${subject} && ${value()}`;
    case 'like':
    case 'ilike':
    case 'contains':
    case 'startsWith':
    case 'endsWith':
      if (type.kind !== 'text') return patternSql(sql`${subject}::text`, predicate);
      // Before PostgreSQL 18, a collation that ignores case takes no patterns.
      return patternSql(type.fold ? sql`${subject} COLLATE "default"` : subject, predicate);
    default:
      return sql`${subject} ${signs[operator]} ${value()}`;
  }
}

function patternSql(text: Sql, { operator, operands }: Predicate): Sql {
  const given = operands[0] as string;
  if (operator === 'like') return sql`${text} LIKE ${given}`;
  // Bytes have LIKE and no ILIKE, and an entity may declare text over them.
  if (operator === 'ilike') return sql`(${text})::text ILIKE ${given}`;
  const literal = given.replace(/[\\%_]/g, '\\$&');
  return sql`(${text})::text ILIKE ${`${operator === 'startsWith' ? '' : '%'}${literal}${operator === 'endsWith' ? '' : '%'}`}`;
}

/** JSON has no column type, so the stored value's own type decides how text from a URL is read. */
export function jsonPredicateSql(document: Sql, path: readonly string[], predicate: Predicate): Sql {
  const { operator, operands } = predicate;
  // The bare column can use its GIN index.
  const node = path.length > 0 ? sql`(${document} #> ${path}::text[])` : document;
  const text = sql`(${document} #>> ${path}::text[])`;
  const isListed = () => sql`${node} = ANY (${operands.flatMap(jsonReadings)}::jsonb[])`;
  const compare = (sign: Sql, operand: unknown) =>
    or(
      jsonReadings(operand).map(
        (json) =>
          sql`(jsonb_typeof(${node}) = jsonb_typeof(${json}::jsonb) AND ${node} ${sign} ${json}::jsonb)`,
      ),
    );

  switch (operator) {
    case 'null':
      return operands[0] ? sql`${text} IS NULL` : sql`${text} IS NOT NULL`;
    case 'eq':
    case 'in':
      return or(operands.includes(null) ? [isListed(), sql`${text} IS NULL`] : [isListed()]);
    case 'ne':
    case 'nin':
      // A JSON null is a null like a column's, for which neither holds.
      return operands.length > 0 ? and([sql`${text} IS NOT NULL`, sql`NOT (${isListed()})`]) : TRUE;
    case 'gt':
    case 'gte':
    case 'lt':
    case 'lte':
      return compare(signs[operator], operands[0]);
    case 'between':
      return and([compare(signs.gte, operands[0]), compare(signs.lte, operands[1])]);
    case 'has':
      return predicate.isLoose
        ? containsSql(node, operands[0])
        : sql`${node} @> ANY (${jsonReadings(operands[0])}::jsonb[])`;
    default:
      return patternSql(text, predicate);
  }
}

import { rowsAlong } from '../../query/load/value-sql.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { column, join, type Sql, sql, TRUE } from '../../sql/sql.js';
import type { SearchField } from '../search-index.js';
import { aggregated, valueText } from '../text/value-text.js';

/** A field's text as it is now in the row of `alias`, from the related rows that the caller can read. */
export function currentText(
  { relations, field }: SearchField,
  alias: string,
  rules: RowRules,
  format: number,
): Sql {
  if (relations.length === 0) return valueText(column(alias, field), format);
  const { alias: last, from, where } = rowsAlong(rules, relations, alias);
  return sql`(SELECT ${aggregated(column(last, field), format)} FROM ${join(from)} WHERE ${where})`;
}

/** Whether a policy, a scope, a find hook or a soft delete can hide a row on the way to this field. */
export function hasRowRules({ relations }: SearchField, rules: RowRules): boolean {
  return relations.some((relation) => rules.related(relation).where !== TRUE);
}

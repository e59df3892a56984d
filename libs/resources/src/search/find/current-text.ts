import { rowsAlong } from '../../query/load/value-sql.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { column, join, type Sql, sql, TRUE } from '../../sql/sql.js';
import type { SearchField } from '../search-index.js';
import { aggregated } from '../text/text-sql.js';

/** A field's text as it is now in the row of `alias`, from the related rows that the caller can read. */
export function currentText({ relations, field }: SearchField, alias: string, rules: RowRules): Sql {
  if (relations.length === 0) return sql`${column(alias, field)}::text`;
  const { alias: last, from, where } = rowsAlong(rules, relations, alias);
  return sql`(SELECT ${aggregated(column(last, field))} FROM ${join(from)} WHERE ${where})`;
}

/** Whether a policy, a scope, a find hook or a soft delete can hide a row on the way to this field. */
export function hasRowRules({ relations }: SearchField, rules: RowRules): boolean {
  return relations.some((relation) => rules.related(relation).where !== TRUE);
}

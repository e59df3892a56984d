import type { RowRules } from '../../query/rules/row-rules.js';
import { and, column, join, type Sql, sql, TRUE } from '../../sql/sql.js';
import type { SearchField } from '../search-index.js';
import { aggregated } from '../text/text-sql.js';

/** A field's text as it is now in the row of `alias`, from the related rows that the caller can read. */
export function currentText({ relations, field }: SearchField, alias: string, rules: RowRules): Sql {
  if (relations.length === 0) return sql`${column(alias, field)}::text`;
  const from: Sql[] = [];
  const conditions: Sql[] = [];
  let source = alias;
  for (const relation of relations) {
    const related = rules.related(relation);
    from.push(related.from);
    conditions.push(rules.joinCondition(relation, source, related), related.where);
    source = related.alias;
  }
  return sql`(SELECT ${aggregated(column(source, field))} FROM ${join(from)} WHERE ${and(conditions)})`;
}

/** Whether a policy, a scope, a find hook or a soft delete can hide a row on the way to this field. */
export function hasRowRules({ relations }: SearchField, rules: RowRules): boolean {
  return relations.some((relation) => rules.related(relation).where !== TRUE);
}

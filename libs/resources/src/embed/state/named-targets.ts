import type { Entity, ForeignKey, Row } from '../../catalog/entity.js';
import { notDeletedSql } from '../../query/rules/scope-sql.js';
import { isExpression } from '../../sequelize/query-generator.js';
import type { Cells } from '../../sql/send.js';
import { and, column, join, type Sql, sql, tableAs, TRUE } from '../../sql/sql.js';
import { isAnyOf } from '../../sql/value-sets.js';
import { identityOf } from '../../sql/values/compare-values.js';
import { type Change, isSame, type Reference } from './change.js';
import { nameable } from './load-rows.js';
import type { RowSearch } from './row-search.js';
import { shownValues } from './withheld-rows.js';
import type { WriteState } from './write-state.js';

/** Whether the document gives this foreign key a value, apart from nesting its row. */
export function setsKey(state: WriteState, change: Change, { field, when }: ForeignKey): boolean {
  const { entity, row, stored, dirty, entries, references, owners } = change;
  const value = row[field.name];
  if (value === null || value === undefined || entries.length === 0 || change.fate === 'deleted')
    return false;
  if (
    owners.some((owner) => owner.field === field) ||
    references.some((reference) => reference.field === field)
  )
    return false;
  if (stored && !dirty.some((changed) => changed === field || changed.name in when)) return false;
  if (
    isExpression(value) ||
    state.isRefused(change, field) ||
    state.caller.assigned(entity, stored ? 'update' : 'create')?.[field.name] !== undefined
  )
    return false;
  return Object.entries(when).every(
    ([name, marker]) => !entity.fields.has(name) || isSame(entity.fields.get(name)!.type, marker, row[name]),
  );
}

/** Which rows of a target count as there. */
export interface TargetRule {
  readonly where: RowSearch['where'];
  /** Whether to ask even when `where` hides nothing, since the row may be missing or hidden by the database. */
  readonly isDoubted: boolean;
}

/** Asks which of the rows' keys name a target that passes a rule. */
export interface TargetQuery {
  readonly sql: Sql;
  /** Given the answer, tells the rows whose target passes. */
  test(found: readonly Cells[]): (row: Row) => boolean;
}

/** Undefined where every target passes, so that the database need not be asked. `also` is selected with each key. */
export async function targetQuery(
  state: WriteState,
  { field, target, targetField }: Omit<ForeignKey, 'when'>,
  rows: readonly Row[],
  { where, isDoubted }: TargetRule,
  also?: Sql,
): Promise<TargetQuery | undefined> {
  if (rows.length === 0) return undefined;
  const rules = await state.findHooks.rules([target]);
  const alias = rules.alias();
  const rule = where(rules, alias);
  const isHooked = rules.leftToHooks(alias) !== undefined;
  if (rule === TRUE && !isDoubted && !isHooked) return undefined;

  const values = [...new Set(rows.map((row) => row[field.name]))];
  const named = isAnyOf(
    alias,
    targetField,
    isHooked ? values.filter(await shownValues(state, target, targetField, values)) : values,
  );
  const list = join([column(alias, targetField), ...(also ? [also] : [])]);
  return {
    sql: sql`SELECT ${list} FROM ${tableAs(target, alias)} WHERE ${and([named, rule])}`,
    test(found) {
      const seen = new Set(found.map(([value]) => identityOf(targetField.type, value)));
      return (row) => seen.has(identityOf(targetField.type, row[field.name]));
    },
  };
}

/** Tells the rows whose key names a target that passes the rule. It asks the database only when one might not. */
export async function visibility(
  state: WriteState,
  key: Omit<ForeignKey, 'when'>,
  rows: readonly Row[],
  rule: TargetRule,
): Promise<(row: Row) => boolean> {
  const query = await targetQuery(state, key, rows, rule);
  return query ? query.test(await state.session.run(query.sql)) : () => true;
}

/** The rule for the targets that a document names by a foreign key. */
export function referenceRule(state: WriteState, target: Entity): TargetRule {
  // That a target exists at all is the constraint's business, but a constraint looks past row security.
  return { where: referable(target), isDoubted: !state.caller.trusted && state.isUnderRowSecurity(target) };
}

/** A row that the constraint finds missing gets the same words, so that a hidden row cannot be told from it. */
export function missingTargetMessage(target: Entity | undefined): string {
  return `There is no such ${target?.name ?? 'row'}.`;
}

/** A foreign key that is null points nowhere, so the row would be stored and never found through the relation. */
export function reportNullKey(
  state: WriteState,
  change: Change,
  { field, target, targetField }: Reference,
): void {
  const { readable, name } = state.caller.view(target.entity).of(targetField);
  state.refuse(change, field);
  state.report(
    change.pointer,
    'null_key',
    `The ${target.entity.name} has no ${readable ? name : 'key'}, so nothing can be related to it.`,
  );
}

/** The rows that a foreign key or a link may name. With `unscopedTargets` they can lie outside the default scope. */
export function referable(entity: Entity): RowSearch['where'] {
  const isUnscoped = entity.resource.unscopedTargets ?? entity.connection.settings.unscopedTargets;
  return isUnscoped
    ? (rules, alias) => and([notDeletedSql(entity, alias), rules.allowed(entity, 'read', alias)])
    : nameable(entity);
}

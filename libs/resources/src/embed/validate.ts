import type { Field } from '../catalog/entity.js';
import { groupBy } from '../collections/group-by.js';
import { concatMap } from '../collections/lists.js';
import type { Change } from './change.js';
import { constraintsOf, validateClass } from './class-validation.js';
import { modelValidationFilter, readsWholeRow, REQUIRED, validateModel } from './model-validation.js';
import type { WriteState } from './write-state.js';

/**
 * Validates before anything is written, so that all problems come at once. A row whose validators or hooks may read a
 * foreign key that the database has yet to make is left for `validateRows` just before its own statement.
 */
export async function validateEarly(state: WriteState): Promise<void> {
  const ready = concatMap([...groupBy(state.changes, ({ entity }) => entity)], ([entity, changes]) =>
    readsWholeRow(entity)
      ? changes.filter((change) => !change.links.some(({ field }) => change.awaits(field)))
      : changes,
  );
  await validateRows(state, ready);
}

/** Throws if the write has any problem, after looking for the rest of them. */
export async function validateRows(state: WriteState, changes: readonly Change[]): Promise<void> {
  await collectIssues(state, changes);
  if (state.issues.length === 0) return;
  await collectIssues(state, state.changes);
  throw state.invalid();
}

async function collectIssues(state: WriteState, changes: readonly Change[]): Promise<void> {
  const pending = changes.filter((change) => !change.validated && change.fate !== 'deleted');
  for (const [entity, group] of groupBy(pending, (change) => change.entity)) {
    const constraints = constraintsOf(entity);
    const needsModelValidation = modelValidationFilter(entity);
    const required = entity.columns.filter((field) => !field.nullable && !field.autoIncrement);

    for (const change of group) {
      change.validated = true;
      const isWritten = !change.stored || change.dirty.length > 0;
      if (isWritten && needsModelValidation(change)) await validateModel(state, change);
      if (isWritten) checkRequired(state, change, required);
      if (constraints.size > 0 && (isWritten || change.entries.some(({ carried }) => carried.length > 0)))
        await validateClass(state, change, constraints);
    }
  }
}

function checkRequired(state: WriteState, change: Change, required: readonly Field[]): void {
  const { row, stored, dirty, entity } = change;
  for (const field of required) {
    const value = row[field.name];
    if ((value !== null && value !== undefined) || (stored && !dirty.includes(field))) continue;
    // Sequelize leaves a missing key to a `beforeCreate` hook or to the database.
    const isLeftOpen =
      !stored && entity.key.includes(field) && entity.model.getAttributes()[field.name]!.allowNull !== false;
    if (!isLeftOpen && !change.awaits(field) && !change.refused?.includes(field))
      state.reportField(change, field, 'required', REQUIRED);
  }
}

import type { ValidationError, ValidationErrorItem } from 'sequelize';
import type { Entity, Field } from '../catalog/entity.js';
import { changedNames, hasHook, modelFacts } from '../catalog/sequelize-internals.js';
import { groupBy } from '../collections/group-by.js';
import { absorbInstance } from './assign-values.js';
import type { Change } from './change.js';
import { constraintsOf, validateClass } from './class-validation.js';
import type { WriteState } from './write-state.js';

/**
 * Validates before anything is written, so that all problems come at once. A row whose validators or hooks may read a
 * foreign key that the database has yet to make is left for `validateRows` just before its own statement.
 */
export async function validateEarly(state: WriteState): Promise<void> {
  const ready = [...groupBy(state.changes, ({ entity }) => entity)].flatMap(([entity, changes]) =>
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
    const hasModelRules = hasModelValidation(entity);
    const required = entity.columns.filter((field) => !field.nullable && !field.autoIncrement);

    for (const change of group) {
      change.validated = true;
      const isWritten = !change.stored || change.dirty.length > 0;
      if (isWritten && hasModelRules) await validateModel(state, change);
      if (isWritten) checkRequired(state, change, required);
      if (constraints.size > 0 && (isWritten || change.entries.some(({ carried }) => carried.length > 0)))
        await validateClass(state, change, constraints);
    }
  }
}

function readsWholeRow({ model }: Entity): boolean {
  const hasCustom = Object.values(modelFacts(model).validators).some((rules) =>
    Object.values(rules as object).some((rule) => typeof rule === 'function'),
  );
  return (
    hasCustom ||
    Object.keys(model.options.validate ?? {}).length > 0 ||
    hasHook(model, 'beforeValidate') ||
    hasHook(model, 'afterValidate')
  );
}

export function hasModelValidation(entity: Entity): boolean {
  return Object.keys(modelFacts(entity.model).validators).length > 0 || readsWholeRow(entity);
}

/** Sequelize's own validators and validation hooks. `only` narrows them to what an update hook changed. */
export async function validateModel(
  state: WriteState,
  change: Change,
  only?: readonly string[],
): Promise<void> {
  const { entity, instance, stored } = change;
  const fields = only ?? (stored ? [...changedNames(instance)] : [...entity.fields.keys()]);
  const skip = [...entity.fields.values()]
    .filter(
      (field) => !fields.includes(field.name) || change.refused?.includes(field) || change.awaits(field),
    )
    .map(({ name }) => name);
  try {
    await instance.validate({
      fields,
      skip,
      transaction: state.transaction,
      context: state.caller.context,
    } as object);
  } catch (error) {
    if ((error as Error | undefined)?.name !== 'SequelizeValidationError') throw error;
    const { errors, message } = error as ValidationError;
    for (const item of errors) reportItem(state, change, item);
    if (errors.length === 0) state.report(change.pointer, 'invalid_value', message);
  }
  absorbInstance(state, change);
}

function reportItem(
  state: WriteState,
  change: Change,
  { path, validatorKey, message }: ValidationErrorItem,
): void {
  const field = change.entity.fields.get(path ?? '');
  if (!field) return state.report(change.pointer, validatorKey ?? 'invalid_value', message);
  if (validatorKey !== 'is_null')
    return state.reportField(change, field, validatorKey ?? 'invalid_value', message);
  state.reportField(
    change,
    field,
    'required',
    message.endsWith(`.${field.name} cannot be null`) ? REQUIRED : message,
  );
}

export const REQUIRED = 'A value is required.';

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

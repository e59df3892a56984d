import { Model, type ValidationError, type ValidationErrorItem } from 'sequelize';
import type { Entity } from '../../catalog/entity.js';
import { hasHook } from '../../sequelize/hooks.js';
import { changedNames, instanceOver } from '../../sequelize/instances.js';
import { modelFacts } from '../../sequelize/models.js';
import { builtInValidation } from '../../sequelize/validators.js';
import { runAsHook } from '../../sql/open-call.js';
import { copyValue } from '../../sql/values/copy-value.js';
import { REQUIRED } from '../check/check-required.js';
import type { Change } from '../state/change.js';
import { watchInstance } from '../state/own-values.js';
import type { WriteState } from '../state/write-state.js';

/**
 * Tells the rows that must go through `instance.validate()`, which costs more than writing them. A row that has only
 * built-in validators to meet, and meets them, need not; one that fails gets Sequelize's own messages.
 */
export function modelValidationFilter(entity: Entity): (change: Change) => boolean {
  const names = Object.keys(modelFacts(entity.model).validators);
  const tests = names.map((name) => builtInValidation(entity.model, name));
  if (readsWholeRow(entity) || tests.includes(undefined)) return () => true;

  const passes = (value: unknown, index: number) => {
    // Objects are left to Sequelize, which knows their text, and so is null, which may have a message of its own.
    if (value === null || value === undefined) return entity.fields.get(names[index]!)!.nullable;
    try {
      return typeof value !== 'object' && tests[index]!(`${value as string}`);
    } catch {
      return false;
    }
  };
  return ({ row }) => !names.every((name, index) => passes(row[name], index));
}

/** Whether validation runs the application's own code, which may read any attribute. */
export function readsWholeRow(entity: Entity): boolean {
  const { model } = entity;
  const hasCustom = Object.values(modelFacts(model).validators).some((rules) =>
    Object.values(rules ?? {}).some((rule) => typeof rule === 'function'),
  );
  return (
    hasCustom ||
    model.prototype.validate !== Model.prototype.validate ||
    Object.keys(model.options.validate ?? {}).length > 0 ||
    hasValidationHooks(entity)
  );
}

export function hasValidationHooks({ model }: Entity): boolean {
  return hasHook(model, 'beforeValidate') || hasHook(model, 'afterValidate');
}

/** Sequelize's own validators and validation hooks. `only` narrows them to what an update hook changed. */
export async function validateModel(
  state: WriteState,
  change: Change,
  only?: readonly string[],
  { hooks } = { hooks: true },
): Promise<void> {
  const { entity, instance, stored } = change;
  const fields = only ?? (stored ? [...changedNames(instance)] : [...entity.fields.keys()]);
  const skip = [...entity.fields.values()]
    .filter(
      (field) =>
        !fields.includes(field.name) ||
        state.isRefused(change, field) ||
        change.awaits(field) ||
        change.leavesToDatabase(field),
    )
    .map(({ name }) => name);
  const watched = watchInstance(state, change);
  try {
    const { transaction, caller } = state;
    const validate = () =>
      instance.validate({ fields, skip, hooks, transaction, context: caller.context } as object);
    const runsOwnCode = readsWholeRow(entity) || hasHook(entity.model, 'validationFailed');
    await (runsOwnCode ? runAsHook(transaction, validate) : validate());
  } catch (error) {
    if ((error as Error | undefined)?.name !== 'SequelizeValidationError') throw error;
    const { errors, message } = error as ValidationError;
    for (const item of errors) reportItem(state, change, item);
    if (errors.length === 0) state.report(change.pointer, 'invalid_value', message);
  }
  watched.absorb();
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

/** Whether the model validators look at one of these relations, found by a trial on a copy of the row. */
export async function validatorsRead(
  { transaction }: WriteState,
  { entity, stored }: Change,
  relations: readonly string[],
): Promise<boolean> {
  const values = copyValue(stored!);
  const trial = instanceOver(entity.model, values, stored);
  let wasRead = false;
  const get = () => void (wasRead = true);
  for (const name of relations)
    for (const holder of [trial, values]) Object.defineProperty(holder, name, { get });
  const options = { skip: [...entity.fields.keys()], hooks: false };
  await runAsHook(transaction, () => trial.validate(options)).catch(() => undefined);
  return wasRead;
}

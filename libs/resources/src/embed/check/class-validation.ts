import { getMetadataStorage, validate, type ValidationError } from 'class-validator';
import type { Model } from 'sequelize';
import type { Entity, Field, Row } from '../../catalog/entity.js';
import { concatMap } from '../../collections/lists.js';
import { pointerTo } from '../../errors/pointer.js';
import { instanceOver } from '../../sequelize/instances.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { runAsHook } from '../../sql/open-call.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { issuesInside } from './nested-validation.js';

/** The names of the class-validator constraints on each of an entity's properties. */
export type Constraints = ReadonlyMap<string, readonly string[]>;

export function constraintsOf({ model, resource, connection }: Entity): Constraints {
  const constraints = new Map<string, string[]>();
  if (!(resource.classValidator ?? connection.settings.classValidator ?? true)) return constraints;
  for (const { propertyName, name, type } of getMetadataStorage().getTargetValidationMetadatas(
    model,
    undefined as never,
    false,
    false,
  )) {
    constraints.set(propertyName, [...(constraints.get(propertyName) ?? []), name ?? type]);
  }
  return constraints;
}

/** A list of which the document names only a part, as it will be after the write. */
export interface WholeList {
  readonly name: string;
  readonly rows: readonly Model[];
  /** How many rows it gains, or when negative loses. */
  readonly growth: number;
}

/** Runs the class-validator decorators: of a new row all, of a stored one those on what the document changes. */
export async function validateClass(
  state: WriteState,
  change: Change,
  constraints: Constraints,
  lists: readonly WholeList[],
): Promise<void> {
  const { entity, stored, dirty, entries } = change;
  const row: Row = { ...change.row };
  const related: Row = {};
  for (const { relation, value, partial } of concatMap(entries, ({ relations }) => relations))
    if (!partial) related[relation.name] = value;

  for (const { name, rows } of lists) related[name] = rows;

  const isChecked = (property: string) => {
    const field = entity.fields.get(property);
    if (!field)
      return (
        property in related || (!stored && entity.relations.has(property) && !isLinked(change, property))
      );
    if (state.isRefused(change, field) || change.awaits(field) || isExpression(row[property])) return false;
    return stored
      ? dirty.includes(field) || (field.virtual && property in row)
      : row[property] !== undefined || !(field.generated || field.filledByDatabase);
  };
  const checked = [...constraints.keys()].filter(isChecked);
  if (checked.length === 0) return;

  for (const [property, names] of constraints) {
    const field = entity.fields.get(property);
    if (field && row[property] !== null && row[property] !== undefined)
      row[property] = asValidated(field, row[property], names);
  }
  const subject = Object.assign(instanceOver(entity.model, row, stored), related);
  // Where `@ValidateNested` meets a plain object, that is an error among the children of its property.
  const options = { forbidUnknownValues: true, validationError: { target: false, value: false } };
  for (const error of await runAsHook(state.transaction, () => validate(subject, options))) {
    if (!checked.includes(error.property)) continue;
    // A list that is already past a bound may still be brought back, a row at a time.
    const growth = lists.find(({ name }) => name === error.property)?.growth;
    const excused =
      growth === undefined
        ? []
        : [
            ...(growth <= 0 ? ['arrayMaxSize'] : []),
            ...(growth >= 0 ? ['arrayMinSize', 'arrayNotEmpty'] : []),
          ];
    for (const name of excused) delete error.constraints?.[name];
    report(state, change, error);
    const field = entity.fields.get(error.property);
    if (field && error.children?.length)
      await runAsHook(state.transaction, () => reportInside(state, change, field, subject));
  }
}

/** A belongs-to that is set by its key, or by the parent that the row is nested in. */
function isLinked(change: Change, property: string): boolean {
  const relation = change.entity.relations.get(property)!;
  return (
    relation.kind === 'belongsTo' &&
    (change.awaits(relation.sourceField) || (change.row[relation.sourceField.name] ?? null) !== null)
  );
}

const NUMERIC = ['min', 'max', 'isPositive', 'isNegative', 'isNumber', 'isInt', 'isDivisibleBy'];

/** Exact numbers are held as text and timestamps as dates. A decorator such as `@Min` gets the form it can judge. */
function asValidated({ type: { kind } }: Field, value: unknown, constraints: readonly string[]): unknown {
  const has = (names: string[]) => constraints.some((name) => names.includes(name));
  if ((kind === 'decimal' || kind === 'bigint') && has(NUMERIC)) return Number(value);
  if (kind === 'timestamp' && has(['isDateString', 'isIso8601'])) return (value as Date).toJSON?.() ?? value;
  return kind === 'date' && has(['isDate', 'minDate', 'maxDate']) ? new Date(value as string) : value;
}

async function reportInside(state: WriteState, change: Change, field: Field, subject: Model): Promise<void> {
  const issues = await runAsHook(state.transaction, () =>
    issuesInside(state, change, field, Reflect.get(subject, field.name)),
  );
  const start = state.pointerOf(change, field);
  for (const { pointer, code, message } of issues) {
    if (start === undefined) return state.reportField(change, field, code, message);
    state.report(start + pointer, code, message);
  }
}

function report(state: WriteState, change: Change, { property, constraints = {} }: ValidationError): void {
  const field = change.entity.fields.get(property);
  const { name } = state.caller.view(change.entity).byProperty.get(property)!;
  for (const [code, text] of Object.entries(constraints)) {
    const message = text.startsWith(`${property} `) ? name + text.slice(property.length) : text;
    if (field) state.reportField(change, field, code, message);
    else if (code !== 'nestedValidation') state.report(pointerTo(change.pointer, name), code, message);
  }
}

// `@ValidateNested` needs instances, and a JSON column holds plain objects. They get their classes only to be validated.
import { isDeepStrictEqual } from 'node:util';
import { getMetadataStorage, validate, type ValidationError } from 'class-validator';
import { instantiateMember } from '../../access/transformer/instantiate.js';
import type { Field, Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import type { Issue } from '../../errors/resource-error.js';
import { isPlain } from '../../sql/values/copy-value.js';
import { isRecord } from '../../sql/values/misfit.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

const NO_CLASS = 'It has no class to be validated by. @ValidateNested needs a @Type that fits this value.';

/** A bulk edit gives each of its rows the same value, which is walked once. */
const lastChecked = new WeakMap<WriteState, Map<Field, { value: unknown; issues: Issue[] }>>();

/** The problems inside a field's value, with pointers that start at the value. */
export async function issuesInside(
  state: WriteState,
  { entity: { model }, row }: Change,
  field: Field,
  value: unknown,
): Promise<Issue[]> {
  const last = lastChecked.get(state)?.get(field);
  if (last && isDeepStrictEqual(last.value, value)) return last.issues;

  const made = await instantiateMember(model, row, field.name, value);
  if (!made) return [{ pointer: '', code: 'invalid_value', message: 'It cannot be read as its class.' }];
  const issues = await issuesOf(
    withClasses(value, made.value, declaredClass(model.prototype, field.name)),
    '',
  );
  if (!made.dependsOnRow)
    lastChecked.set(state, new Map(lastChecked.get(state)).set(field, { value, issues }));
  return issues;
}

/**
 * What is to be stored, in the classes of `made`. A conversion such as `@Type(() => Number)` is not stored, so it
 * must not make a value pass. One to what JSON cannot hold, such as a date, counts.
 */
function withClasses(stored: unknown, made: unknown, declared?: new () => object): unknown {
  if (Array.isArray(stored)) {
    const members = Array.isArray(made) || made instanceof Set ? [...(made as Iterable<unknown>)] : [];
    return stored.map((member, index) => withClasses(member, members[index]));
  }
  if (stored === null) return null;
  if (!isPlain(stored)) return typeof made === 'object' && made !== null && !isPlain(made) ? made : stored;
  if (made instanceof Map)
    return new Map(Object.entries(stored).map(([key, held]) => [key, withClasses(held, made.get(key))]));

  const instance = (isRecord(made) && !isPlain(made) ? made : declared && new declared()) as Row | undefined;
  if (!instance) return stored;
  for (const [name, held] of Object.entries(stored)) {
    // class-validator goes by an object's `constructor`.
    if (name in Object.prototype) continue;
    const value = withClasses(held, instance[name], declaredClass(instance, name));
    Object.defineProperty(instance, name, { value, enumerable: true, configurable: true, writable: true });
  }
  return instance;
}

/** The class that TypeScript recorded for a property. It serves where there is no `@Type`. */
function declaredClass(owner: object, name: string): (new () => object) | undefined {
  const type = Reflect.getMetadata('design:type', owner, name) as (new () => object) | undefined;
  return type && getMetadataStorage().getTargetValidationMetadatas(type, '', false, false).length > 0
    ? type
    : undefined;
}

async function issuesOf(value: unknown, pointer: string): Promise<Issue[]> {
  if (Array.isArray(value) || value instanceof Map) {
    const issues: Issue[] = [];
    for (const [key, member] of value.entries() as Iterable<[string | number, unknown]>)
      issues.push(...(await issuesOf(member, pointerTo(pointer, key))));
    return issues;
  }
  if (!isRecord(value)) return [{ pointer, code: 'nestedValidation', message: 'Expected an object.' }];
  return flatten(await validate(value, { forbidUnknownValues: true }), pointer);
}

function flatten(errors: readonly ValidationError[], parent: string): Issue[] {
  return errors.flatMap(({ property, constraints = {}, children = [] }) => {
    const pointer = property === undefined ? parent : pointerTo(parent, property);
    const own = Object.entries(constraints).map(([code, message]) => ({
      pointer,
      code,
      message: code === 'unknownValue' ? NO_CLASS : message,
    }));
    return [...own, ...flatten(children, pointer)];
  });
}

// JavaScript passes over an argument that nothing reads. If that was the `context`, the call would run without rules.
import { declarationError } from '../errors/resource-error.js';
import { refuseUnknownOptions } from '../errors/unknown-option.js';
import { isRecord } from '../sql/values/misfit.js';

/** What a method of a service takes. */
export interface Signature {
  /** Their names, in order. `Entity` is a class and `options` an object; the method itself judges the others. */
  readonly parameters: readonly string[];
  readonly options?: readonly string[];
  /** Puts the arguments of another form of the call into this one. */
  readonly arrange?: (place: string, given: unknown[]) => unknown[];
}

type Method = (this: object, ...given: unknown[]) => unknown;

/** Refuses each argument and option that the method would not read. Every public method of a service has it. */
export function Takes(signature: Signature): MethodDecorator {
  return (service, name, descriptor: PropertyDescriptor) => {
    const method = descriptor.value as Method;
    const place = `${service.constructor.name}.${String(name)}`;
    const fail = failureOf(method);
    descriptor.value = function (this: object, ...given: unknown[]) {
      let checked: unknown[];
      try {
        checked = checkArguments(place, signature, given);
      } catch (error) {
        return fail(error as Error);
      }
      return method.apply(this, checked);
    };
  };
}

function checkArguments(place: string, signature: Signature, given: unknown[]): unknown[] {
  const { parameters, options = [], arrange } = signature;
  const refuse = (problem: string) =>
    declarationError(place, `${problem} It takes (${parameters.join(', ')}).`);
  const surplus = given.findIndex((value, index) => index >= parameters.length && value !== undefined);
  if (surplus >= 0) throw refuse(`Argument ${surplus + 1} is one too many.`);

  const arranged = arrange?.(place, given) ?? given;
  parameters.forEach((parameter, index) => {
    const value = arranged[index];
    if (parameter === 'Entity' && typeof value !== 'function')
      throw refuse(`Argument ${index + 1} must be an entity class.`);
    if (value === null && parameter === 'options') arranged[index] = undefined;
    if (value === undefined || value === null) return;
    if (parameter === 'Entity?' && typeof value !== 'function')
      throw refuse(`Argument ${index + 1} must be an entity class, or undefined.`);
    if (parameter === 'tag' && typeof value !== 'string') throw refuse(`Argument ${index + 1} must be text.`);
    if (parameter !== 'options') return;
    if (!isRecord(value)) throw refuse(`Argument ${index + 1} must be an object of options.`);
    refuseUnknownOptions(place, value, options);
  });
  return arranged;
}

/** A refusal comes by the same way as the method's other failures. */
function failureOf(method: Method): (error: Error) => unknown {
  switch (method.constructor.name) {
    case 'AsyncFunction':
      return (error) => Promise.reject(error);
    case 'AsyncGeneratorFunction':
      return async function* (error) {
        yield await Promise.reject(error);
      };
    default:
      return (error) => {
        throw error;
      };
  }
}

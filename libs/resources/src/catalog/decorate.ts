import { declarationError } from '../errors/resource-error.js';
import type { EntityClass } from './declarations.js';

/** A decorator, or several, for each attribute or relation that is named. */
export type PropertyDecorators = Readonly<Record<string, PropertyDecorator | readonly PropertyDecorator[]>>;

/**
 * Applies decorators to a model that cannot carry them: one from `sequelize.define`, or in generated code or plain
 * JavaScript. It takes any decorators, such as those of class-validator, and returns the model.
 *
 * @example
 * ```ts
 * decorate(Order, Resource({ policy: { scope: ({ tenantId }) => ({ tenantId }) } }), {
 *   items: Embedded(),
 *   note: [Field({ tags: ['admin'] }), MaxLength(200)],
 * });
 * ```
 */
export function decorate<Class extends EntityClass>(
  model: Class,
  ...decorators: readonly (ClassDecorator | PropertyDecorators)[]
): Class {
  if (typeof model !== 'function')
    throw declarationError('decorate', `Expected a model, got ${String(model)}. Look for a circular import.`);

  for (const given of decorators) {
    if (typeof given !== 'object' || !given || Array.isArray(given)) apply(model.name, given, [model]);
    else {
      for (const [name, list] of Object.entries(given)) {
        for (const decorator of [list].flat())
          apply(`${model.name}.${name}`, decorator, [model.prototype, name]);
      }
    }
  }
  return model;
}

/** Each of these mistakes would record a rule where nothing looks for it, or record none. */
function apply(place: string, decorator: unknown, target: [unknown, string?]): void {
  const fail = (problem: string) => declarationError(place, problem);
  if (typeof decorator !== 'function')
    throw fail(
      'decorate takes decorators, as in decorate(Order, Resource({ policy }), { items: Embedded() }).',
    );
  const result: unknown = Reflect.apply(decorator, undefined, target);
  if (typeof result === 'function' && result !== target[0])
    throw fail(`Call ${decorator.name || 'the decorator'}, as in Embedded(), and pass what it returns.`);
}

import { Sequelize } from 'sequelize';
import { type AnyModel, ofModel } from './internals.js';

/**
 * Sequelize's built-in validators for an attribute as one synchronous test of a value's text, called with the arguments
 * that Sequelize would give them. Undefined when one of them needs an instance.
 */
export function builtInValidation(model: AnyModel, name: string): ((text: string) => boolean) | undefined {
  const { Validator: library } = Sequelize as unknown as {
    Validator: Record<string, (...args: unknown[]) => boolean>;
  };
  const tests: ((text: string) => boolean)[] = [];
  for (const [kind, rule] of Object.entries(ofModel(model).prototype.validators[name] ?? {}) as [
    string,
    unknown,
  ][]) {
    if (kind === 'notNull') continue;
    if (typeof rule === 'function' || kind === 'isImmutable' || typeof library[kind] !== 'function')
      return undefined;
    const args = validatorArguments(kind, rule);
    tests.push((text) => library[kind]!(text, ...args));
  }
  return (text) => tests.every((test) => test(text));
}

function validatorArguments(kind: string, rule: unknown): unknown[] {
  const { args, msg } = (rule ?? {}) as { args?: unknown; msg?: string };
  if (['isUrl', 'isURL', 'isEmail'].includes(kind) && (msg || rule === true)) return [{}];
  const given = args || rule;
  if (Array.isArray(given)) return given;
  const takesLocale =
    ['isAlpha', 'isAlphanumeric', 'isMobilePhone'].includes(kind) && typeof given !== 'string';
  return takesLocale || kind === 'isIP' ? [] : [given];
}

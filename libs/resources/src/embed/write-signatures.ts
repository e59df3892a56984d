// A write takes `(Entity, values, options)` or `(Entity, values, include, options)`. Its method gets the second form.
import type { Model, ModelStatic } from 'sequelize';
import { callOptionNames } from '../access/access-options.js';
import type { Signature } from '../access/service-arguments.js';
import { declarationError } from '../errors/resource-error.js';
import { refuseUnknownOptions } from '../errors/unknown-option.js';
import { isRecord } from '../sql/values/misfit.js';

/** An include object names its relation by one of these, and no option has such a name. */
const RELATION_KEYS = ['association', 'model', 'as'];
const OPTION_KEYS = [...callOptionNames, 'reload', 'matchBy', 'force'];

/** A write whose `parameters` are followed by `include` and `options`. `own` are its options beyond those of all. */
export function graphWrite(parameters: readonly string[], own: readonly string[] = []): Signature {
  const { length } = parameters;
  return {
    parameters: [...parameters, 'include', 'options'],
    options: [...callOptionNames, 'include', 'reload', 'matchBy', ...own],
    arrange(place, given) {
      const [include, options] = includeAndOptions(place, given[0], given[length], given[length + 1]);
      checkInclude(place, include);
      checkResultOptions(place, options, own);
      return [...parameters.map((_, index) => given[index]), include, options];
    },
  };
}

/** A write to the rows that a filter finds. */
export function filteredWrite(parameters: readonly string[]): Signature {
  return {
    parameters: [...parameters, 'options'],
    options: [...callOptionNames, 'max', 'reload', 'matchBy'],
    arrange(place, given) {
      checkResultOptions(place, given[parameters.length], []);
      return given;
    },
  };
}

function includeAndOptions(place: string, subject: unknown, first: unknown, second: unknown): unknown[] {
  if (!isRecord(first) || RELATION_KEYS.some((key) => key in first)) {
    const named = isRecord(second) ? second.include : undefined;
    if (named !== undefined && first !== undefined && first !== null)
      throw declarationError(place, '`include` is given twice: as an argument and as an option.');
    return [first ?? named, second];
  }
  if (second !== undefined)
    throw declarationError(place, 'Options are the last argument, and `include` is a list of relations.');
  const relation = Object.keys(first).find((name) => mayNameRelation(subject, name, first[name]));
  if (relation !== undefined)
    throw declarationError(
      place,
      `\`${relation}\` is also a relation. To write it, pass { include: ['${relation}'] }. If it is the option, pass \`undefined\` before the options.`,
    );
  return [first.include, first];
}

/** Whether an option could be meant as a branch of a tree of relations, such as `{ context: true }`. */
function mayNameRelation(subject: unknown, name: string, value: unknown): boolean {
  const model = typeof subject === 'function' ? subject : (subject as object | undefined)?.constructor;
  const { associations } = (model ?? {}) as Partial<ModelStatic<Model>>;
  if (!OPTION_KEYS.includes(name) || !associations?.[name]) return false;
  const beneath = associations[name].target.associations;
  return isRecord(value)
    ? Object.keys(value).every((key) => key === 'include' || Object.hasOwn(beneath, key))
    : value === true || Array.isArray(value);
}

function checkInclude(place: string, include: unknown): void {
  if (include === undefined || include === null) return;
  for (const entry of [include].flat()) {
    if (typeof entry === 'string' || typeof entry === 'function') continue;
    if (!isRecord(entry)) throw declarationError(place, '`include` is a list of relations.');
    const option = OPTION_KEYS.find((key) => entry[key] !== undefined);
    if (option) throw declarationError(place, `\`${option}\` is an option, and no part of \`include\`.`);
    checkInclude(place, entry.include);
  }
}

/** `reload: false` is true of a call that reads nothing back, so one object of options can serve all writes. */
function checkResultOptions(place: string, options: unknown, own: readonly string[]): void {
  if (!isRecord(options)) return;
  const { reload, matchBy } = options;
  if (matchBy && !own.includes('matchBy')) throw declarationError(place, '`matchBy` is an option of upsert.');
  if (reload && !own.includes('reload'))
    throw declarationError(place, 'It reads nothing back, so it takes no `reload`.');
  if (!isRecord(reload)) return;
  refuseUnknownOptions(place, reload, ['include', 'plain', 'prune'], 'option of `reload`');
  checkInclude(place, reload.include);
}

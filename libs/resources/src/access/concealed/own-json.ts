// Filters, sorts and cursors must know what is hidden before any row is read, so a model's `toJSON` is not run on each
// row. It is tried once on samples, and whatever it does not always hand on unchanged is hidden.
import type { Model } from 'sequelize';
import { type Entity, isTimestamp, type Row } from '../../catalog/entity.js';
import { attachRelated } from '../../sequelize/loaded-relations.js';
import { instanceWithoutGetters, jsonOverrides } from '../../sequelize/own-json.js';
import { isRecord } from '../../sql/values/misfit.js';
import { alternativesOf, sampleRow, sampleWithKeys } from './sample-values.js';

export interface JsonHabits {
  /** The attributes and relations that `toJSON` leaves out or changes, for some rows or for all. */
  readonly hidden: ReadonlySet<string>;
  /** Those of them that it does not simply leave out of every row. */
  readonly unfollowed: readonly string[];
  /** The keys that it adds. */
  readonly added: readonly string[];
  /** Why the samples may not have shown all that it does. */
  readonly doubt: 'branches' | 'throws' | undefined;
}

export function jsonHabits(entity: Entity): JsonHabits | undefined {
  const overrides = jsonOverrides(entity.model);
  if (overrides.length === 0) return undefined;
  const source = overrides.map(String).join('\n').replace(COMMENTS, '');
  const names = [...entity.fields.keys(), ...entity.relations.keys()];

  const sample = sampleRow(entity);
  const variants = [...entity.fields.values()].flatMap((field) =>
    alternativesOf(field).map((value) => ({ ...sample, [field.name]: value })),
  );
  const outcomes = [sample, sampleWithKeys(entity, source.match(/[\w$]+/g) ?? []), ...variants].map((row) =>
    trial(entity, row),
  );
  const trials = outcomes.filter((outcome) => outcome !== undefined);
  const fates = (name: string) => new Set(trials.flatMap(({ fates }) => fates.get(name) ?? []));

  const doubt = !outcomes[0] ? 'throws' : BRANCH.test(source) ? 'branches' : undefined;
  const suspects = suspectsIn(source, names, doubt !== undefined);
  const hidden = names.filter(
    (name) => suspects.has(name) || fates(name).has('dropped') || fates(name).has('changed'),
  );
  return {
    hidden: new Set(hidden),
    unfollowed: hidden.filter((name) => fates(name).has('kept') || fates(name).has('changed')),
    added: [...new Set(trials.flatMap(({ keys }) => keys))].filter((key) => !names.includes(key)),
    doubt,
  };
}

type Fate = 'kept' | 'changed' | 'dropped';

/** What becomes of each member of one row. Undefined when `toJSON` cannot be tried on it. */
function trial(entity: Entity, row: Row): { fates: Map<string, Fate>; keys: string[] } | undefined {
  const instance = instanceWithoutGetters(entity.model, row);
  // For each member, the texts that mean it was handed on. An empty value tells nothing: it may be left out as such.
  const whole = new Map(
    Object.entries(row).flatMap(([name, value]) => (value ? [[name, [textOf(value)]]] : [])),
  );
  for (const { name, many, target } of entity.relations.values()) {
    const values = sampleRow(target);
    const related = instanceWithoutGetters(target.model, values);
    const nest = (value: unknown) => (many ? [value] : value);
    whole.set(name, [textOf(nest(values)), textOf(nest(jsonOf(related)))]);
    attachRelated(instance, name, nest(related));
  }

  const output = jsonOf(instance);
  if (!output) return undefined;
  const fateOf = (name: string, texts: string[]): Fate => {
    if (output[name] === undefined) return 'dropped';
    const field = entity.fields.get(name);
    // Another format for the time of a row's creation is no secret.
    return texts.includes(textOf(output[name])) || (field && isTimestamp(entity, field)) ? 'kept' : 'changed';
  };
  return {
    fates: new Map([...whole].map(([name, texts]) => [name, fateOf(name, texts)])),
    keys: Object.keys(output),
  };
}

function jsonOf(instance: Model): Row | undefined {
  try {
    const output: unknown = JSON.parse(JSON.stringify(instance));
    // A model that is sent as its name, say, shows none of its members as such.
    return isRecord(output) ? output : {};
  } catch {
    return undefined;
  }
}

/** A number and its digits are the same value. */
function textOf(value: unknown): string {
  return JSON.stringify(value, (_, inner: unknown) => (typeof inner === 'number' ? String(inner) : inner));
}

const COMMENTS = /\/\*[^]*?\*\/|(?<![:'"`])\/\/.*/g;
const BRANCH = /\b(?:if|switch)\s*\(|&&|\|\||(?<!\?)\?(?![.?])/;
const PATH = String.raw`[\w$]+((?:\??\.[\w$]+|(?:\?\.)?\[['"][^'"]+['"]\])+)`;
const DELETED = new RegExp(String.raw`\bdelete\s+${PATH}`, 'g');
const ASSIGNED = new RegExp(String.raw`${PATH}\s*=(?![=>])`, 'g');
// A mask made by a pattern leaves a sample of another form whole.
const REPLACED = /([\w$]+)['"\]]*\s*[:=](?![=>])[^,;\n{]*\.replace(?:All)?\(/g;
const SPLIT_OFF = /\{([^{}]*),\s*\.\.\.[\w$]+\s*\}\s*=(?!=)/g;

/** Samples reach neither every branch nor the keys inside a JSON column, so the members that the text removes count too. */
function suspectsIn(source: string, names: readonly string[], isInDoubt: boolean): Set<string> {
  const membersIn = (pattern: RegExp) =>
    [...source.matchAll(pattern)].map(([, text]) =>
      text!.split(/[^\w$]+/).filter((word) => names.includes(word)),
    );
  const firstOf = (pattern: RegExp) => membersIn(pattern).flatMap((path) => path.slice(0, 1));
  return new Set([
    ...firstOf(DELETED),
    ...firstOf(REPLACED),
    ...(isInDoubt ? [...firstOf(ASSIGNED), ...membersIn(SPLIT_OFF).flat()] : []),
  ]);
}

import type { Schema, SchemaInclude } from '../catalog/declarations.js';
import type { Entity } from '../catalog/entity.js';
import { isEntityOf, onlyRelationTo, relationNamed } from '../catalog/relation-tree.js';
import { declarationError } from '../errors/resource-error.js';
import { unknownName } from '../errors/suggest.js';
import { refuseUnknownOptions } from '../errors/unknown-option.js';
import { formatDate } from './wire-format.js';

/** A schema checked against its entity, with the module's defaults filled in. */
export interface ResolvedSchema extends Schema {
  /** The attributes and relations it keeps, each with its new name or `''`. */
  readonly kept: ReadonlyMap<string, string>;
}

const schemaKeys = [
  'fields',
  'excludePK',
  'include',
  'formatter',
  'propertyFormat',
  'computed',
  'emptyPolicy',
  'empty',
  'includeAll',
  'dateFormat',
];

export function resolveSchema(entity: Entity, declared: Schema): ResolvedSchema {
  const place = `A schema of ${entity.name}`;
  // A misspelt `fields` would otherwise show them all.
  refuseUnknownOptions(place, declared, schemaKeys, 'key');

  const defaults = entity.connection.settings.serializer;
  const schema = { ...defaults, ...declared, empty: { ...defaults?.empty, ...declared.empty } };
  const { fields = '*', include, excludePK } = schema;
  const listed: [string, string][] =
    fields === '*'
      ? [...entity.fields.keys(), ...(include ? [] : entity.relations.keys())].map((name) => [name, ''])
      : typeof fields === 'function'
        ? []
        : Array.isArray(fields)
          ? fields.map((name: string) => [name, ''])
          : Object.entries(fields);

  const kept = new Map([...entity.key.map(({ name }): [string, string] => [name, '']), ...listed]);
  if (excludePK) for (const { name } of entity.key) kept.delete(name);
  for (const [output, entry] of Object.entries(include ?? {})) {
    kept.set(
      includedRelation(entity, output, typeof entry === 'function' ? { model: entry } : entry),
      output,
    );
  }

  const known = [...entity.fields.keys(), ...entity.relations.keys()];
  const unknown =
    [...kept.keys()].find((name) => !known.includes(name)) ??
    Object.keys(schema.propertyFormat ?? {}).find(
      (name) => !known.includes(name) && ![...kept.values()].includes(name),
    );
  if (unknown !== undefined) throw declarationError(place, unknownName('field', unknown, known));
  const badName = [...kept.values()].find((name) => /^__proto__$|[.,]/.test(name));
  if (badName) throw declarationError(place, `"${badName}" must be a name without dots or commas.`);
  checkPatterns(entity, schema);
  return { ...schema, kept };
}

function includedRelation(
  entity: Entity,
  output: string,
  { model, field, association }: SchemaInclude,
): string {
  const name =
    field ?? (entity.relations.has(output) || !model ? output : onlyRelationTo(entity, model).name);
  const { many, target } = relationNamed(entity, name);
  if ((association && (association === 'many') !== many) || (model && !isEntityOf(target, model))) {
    const actual = `{ model: ${target.name}, association: '${many ? 'many' : 'single'}' }`;
    throw declarationError(
      `${entity.name}.${name}`,
      `A schema's include "${output}" describes it wrongly. It is ${actual}.`,
    );
  }
  return name;
}

function checkPatterns(entity: Entity, schema: Schema): void {
  for (const { name, rules } of entity.fields.values()) {
    for (const pattern of [rules.format, rules.parse, schema.dateFormat]) {
      if (typeof pattern !== 'string') continue;
      try {
        formatDate(new Date(0), pattern);
      } catch (error) {
        throw declarationError(
          `${entity.name}.${name}`,
          `"${pattern}" is not a date-fns pattern. ${(error as Error).message}`,
        );
      }
    }
  }
}

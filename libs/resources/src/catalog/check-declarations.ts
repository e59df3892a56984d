import { declarationError } from '../errors/resource-error.js';
import { unknownName } from '../errors/suggest.js';
import { unknownOption } from '../errors/unknown-option.js';
import type { EmbeddedOptions, FieldOptions, ResourceOptions } from './declarations.js';
import { declarationsOf } from './decorators.js';
import type { Entity, KeyedRelation } from './entity.js';

/** Refuses at boot what would otherwise fail, or quietly misbehave, on some later request. */
export function checkDeclarations(entity: Entity): void {
  const { fields, embedded } = declarationsOf(entity.model);
  const fail = (property: string, problem: string | undefined) => {
    if (problem) throw declarationError(`${entity.name}.${property}`, problem);
  };

  const problem = resourceProblem(entity.resource);
  if (problem) throw declarationError(entity.name, problem);

  for (const [name, fault] of entity.faultyRelations) {
    if (Object.hasOwn(fields, name) || Object.hasOwn(embedded, name)) fail(name, fault);
  }

  const publicNames = new Map<string, string>();
  for (const { name, rules } of [...entity.fields.values(), ...entity.relations.values()]) {
    const publicName = rules.as ?? name;
    const holder = publicNames.get(publicName);
    if (holder)
      fail(
        name,
        `The public name "${publicName}" is already that of "${holder}". Give one of them another \`as\`.`,
      );
    publicNames.set(publicName, name);
  }
  for (const [name, rules] of Object.entries(fields)) fail(name, fieldProblem(entity, name, rules));
  for (const [name, options] of Object.entries(embedded)) {
    const relation = entity.relations.get(name);
    fail(
      name,
      !relation || relation.kind === 'custom'
        ? '@Embedded() needs @HasMany, @HasOne, @BelongsTo or @BelongsToMany on the same property.'
        : embeddingProblem(relation, options),
    );
  }
}

const switches = ['classValidator', 'unscopedTargets'] as const;

function resourceProblem(options: ResourceOptions): string | undefined {
  const { policy } = options;
  // Either mistake would leave every row open to every caller.
  if ('policy' in options && !policy) return '`policy` is undefined. Look for a circular import.';
  if (typeof policy === 'object' && !policy.scope && !policy.assign && !policy.inherit)
    return 'A policy needs `scope` or `assign`, or a relation to `inherit` from.';
  const misfit = switches.find((name) => ![undefined, true, false].includes(options[name]));
  if (misfit) return `\`${misfit}\` must be true or false.`;
  return unknownOption(options, ['policy', 'schemas', ...switches]);
}

const fieldOptions = [
  'as',
  'hidden',
  'writeOnly',
  'readOnly',
  'tags',
  'writeTags',
  'filterable',
  'sortable',
  'label',
  'format',
  'parse',
];

function fieldProblem(entity: Entity, name: string, rules: FieldOptions): string | undefined {
  const kind = entity.fields.get(name)?.type.kind;
  if (!kind && !entity.relations.has(name))
    return '@Field() needs @Column or an association on the same property.';
  if (rules.readOnly && rules.writeOnly) return 'It cannot be both readOnly and writeOnly. Use `hidden`.';
  if ([rules.tags, rules.writeTags].some((tags) => tags !== undefined && !Array.isArray(tags)))
    return '`tags` and `writeTags` must be lists.';
  if (rules.as !== undefined && !/^(?!__proto__$)[^.,]+$/.test(rules.as))
    return '`as` must be a name without dots or commas.';
  if (
    [rules.format, rules.parse].some((rule) => typeof rule === 'string') &&
    kind !== 'date' &&
    kind !== 'timestamp'
  ) {
    return 'A date pattern needs a DATE or DATEONLY column. Give a function instead.';
  }
  return unknownOption(rules, fieldOptions);
}

function embeddingProblem(relation: KeyedRelation, options: EmbeddedOptions): string | undefined {
  const { kind, target, targetField, orphans, position } = relation;
  const allowed = {
    owned: ['orphans', 'adopt', ...(relation.many ? ['matchBy', 'position'] : [])],
    belongsTo: ['matchBy'],
    manyToMany: ['orphans', 'targets', 'matchBy', 'position'],
  }[kind];
  const misplaced = Object.entries(options).find(
    ([option, value]) => value !== undefined && !allowed.includes(option),
  )?.[0];
  if (misplaced)
    return `${unknownName('option for this kind of relation:', misplaced, allowed)} It takes ${allowed.join(', ')}.`;
  if (!['delete', 'unlink', 'keep'].includes(orphans))
    return "`orphans` must be 'delete', 'unlink' or 'keep'.";
  if (![undefined, 'link', 'create', 'write'].includes(options.targets))
    return "`targets` must be 'link' or 'write', or 'create' to write only the missing ones.";
  if (options.targets === 'create' && !options.matchBy)
    return "targets: 'create' needs `matchBy`, to tell which targets are missing.";
  if (kind === 'owned' && orphans === 'unlink' && !targetField.nullable) {
    return `orphans: 'unlink' would set ${target.name}.${targetField.name} to null, but it is NOT NULL. Allow null, or use 'delete'.`;
  }
  if (position && position.type.kind !== 'integer' && position.type.kind !== 'bigint') {
    return `The position column "${position.name}" must be an integer.`;
  }
  if (target.readOnly && kind !== 'manyToMany')
    return `${target.name} is a view and cannot be written. Remove @Embedded().`;
  if (kind === 'owned' && target.key.length === 0)
    return `${target.name} has no primary key, so its rows cannot be told apart. Give it one.`;
  return undefined;
}

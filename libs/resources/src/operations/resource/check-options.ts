import type { Entity, Relation } from '../../catalog/entity.js';
import { declarationError } from '../../errors/resource-error.js';
import { unknownName } from '../../errors/suggest.js';
import { identifiesRows } from '../../query/plan/unique-keys.js';
import {
  type AssociationOptions,
  type AssociationRouteName,
  isDecoratorList,
  type OperationOptions,
  type OptionalRouteName,
  optionalRoutes,
  type RouteName,
} from './options.js';

const sharedOptions = ['include', 'embed', 'routes', 'dto'] satisfies (keyof AssociationOptions)[];
const ownOptions = [
  'associations',
  'fields',
  'key',
  'scope',
  'prune',
  'count',
  'requireIfMatch',
  'pageSize',
] satisfies (keyof OperationOptions)[];
export const operationOptions = [...sharedOptions, ...ownOptions];
const sharedRoutes = ['list', 'get', 'create', 'update', 'delete'] as const;
const ownRoutes: (RouteName | OptionalRouteName)[] = [...sharedRoutes, 'meta', 'restore', ...optionalRoutes];
const associationRoutes: AssociationRouteName[] = [...sharedRoutes, 'replace', 'link'];

export function checkOptions(entity: Entity, options: OperationOptions): void {
  const { fields = [], pageSize = {}, routes } = options;
  checkShared('', options, ownRoutes);
  checkNames('fields', `attribute of ${entity.name}`, fields, [...entity.fields.keys()]);

  checkNames('pageSize', 'option', Object.keys(pageSize), ['default', 'max']);
  const { default: size = 1, max = size } = pageSize;
  if (!Number.isInteger(size) || !Number.isInteger(max) || size < 1 || size > max)
    throw declarationError('pageSize', 'Give whole numbers from 1, with `default` no larger than `max`.');
  if (![undefined, true, false, 'estimated'].includes(options.count))
    throw declarationError('count', 'Give true, false or "estimated".');
  if (routes?.restore && !entity.deletedAt)
    throw declarationError('routes.restore', `${entity.name} is not paranoid, so nothing can be restored.`);
  if (options.requireIfMatch && !entity.version)
    throw declarationError(
      'requireIfMatch',
      `${entity.name} has no version. Add \`version: true\` to its table.`,
    );
  if (options.key !== undefined) checkKey(entity, options.key);
}

function checkKey(entity: Entity, name: string): void {
  checkNames(
    'key',
    `attribute of ${entity.name}`,
    [name],
    entity.columns.map((column) => column.name),
  );
  const field = entity.fields.get(name)!;
  if (entity.key.length === 0) throw declarationError('key', `${entity.name} needs a primary key as well.`);
  if (!identifiesRows(entity, [field]))
    throw declarationError('key', `Two rows could have the same "${name}". Declare the attribute as unique.`);
  if (field.excluded || field.rules.hidden || field.rules.writeOnly)
    throw declarationError('key', `No caller may read "${name}", so it cannot stand in a URL.`);
}

export function checkAssociationOptions(relations: readonly Relation[], options: AssociationOptions): void {
  const place = `associations.${relations.map(({ name }) => name).join('.')}`;
  const { source, rules } = relations.at(-1)!;
  if (rules.hidden || rules.writeOnly) throw declarationError(place, 'No caller may read this relation.');
  if (source.key.length === 0)
    throw declarationError(place, `${source.name} has no primary key to put in the URL.`);
  checkNames(place, 'option', Object.keys(options), sharedOptions);
  checkShared(`${place}.`, options, associationRoutes);
}

function checkShared(prefix: string, { routes = {}, dto = {} }: AssociationOptions, known: string[]): void {
  checkNames(`${prefix}routes`, 'route', Object.keys(routes), known);
  for (const [name, setting] of Object.entries(routes)) {
    if (setting !== undefined && typeof setting !== 'boolean' && !isDecoratorList(setting))
      throw declarationError(`${prefix}routes.${name}`, 'Give true, false, or a list of method decorators.');
  }
  checkNames(`${prefix}dto`, 'option', Object.keys(dto), ['create', 'update']);
  for (const [name, type] of Object.entries(dto)) {
    if (typeof type !== 'function')
      throw declarationError(`${prefix}dto.${name}`, 'It is not a class. Look for a circular import.');
  }
}

/** A misspelt option would otherwise leave a route open that was meant to be guarded. */
export function checkNames(
  place: string,
  what: string,
  names: readonly string[],
  known: readonly string[],
): void {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw declarationError(place, unknownName(what, unknown, known));
}

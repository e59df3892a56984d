import { Utils } from 'sequelize';
import type { Relation } from '../../catalog/entity.js';
import type { AssociationRouteName, RouteName } from '../crud-options.js';
import { isDecoratorList } from './definition.js';
import type { Endpoint, Resource } from './describe-resource.js';

export type Verb = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** Holds no entity, so that one route serves every connection and every application. */
export interface Route {
  readonly name: RouteName | AssociationRouteName;
  readonly association: string | undefined;
  readonly verb: Verb;
  readonly path: string;
  readonly status: number;
  /** The controller's method that a subclass overrides. */
  readonly handler: string;
  /** The method that carries the route. Nest takes one verb for each, so the PUT of `update` has its own. */
  readonly method: string;
  /** The key of the controller's row, then the one after each relation. */
  readonly keys: readonly (KeyPlace | undefined)[];
  /** How many segments of the path follow the endpoint's own URL. */
  readonly tail: number;
  readonly takesBody: boolean;
  readonly decorators: readonly MethodDecorator[];
  /** The controller's own route whose guards an association route takes, when it is given no setting. */
  readonly guardedAs: 'get' | 'update' | undefined;
}

export interface KeyPlace {
  readonly parameter: string;
  /** Counted back from the last segment, which is -1, since the controller's own path can have any length. */
  readonly segment: number;
}

type Entry = readonly [name: Route['name'], verb: Verb, ...tail: string[]];

const KEY = ':';

// Express takes the first match, so `meta` comes before the key.
const own: Entry[] = [
  ['list', 'GET'],
  ['meta', 'GET', 'meta'],
  ['get', 'GET', KEY],
  ['create', 'POST'],
  ['update', 'PATCH', KEY],
  ['update', 'PUT', KEY],
  ['delete', 'DELETE', KEY],
  ['restore', 'POST', KEY, 'restore'],
];
const hasMany = own.filter(([name]) => name !== 'meta' && name !== 'restore');
const manyToMany: Entry[] = [
  ...hasMany.filter(([, verb]) => verb !== 'PUT'),
  ['replace', 'PUT'],
  ['link', 'PUT', KEY],
];
const toOne: Entry[] = [
  ['get', 'GET'],
  ['replace', 'PUT'],
  ['delete', 'DELETE'],
];

export function routeTable(resource: Resource): Route[] {
  const root = resource.endpoints.get(undefined)!;
  return [...resource.endpoints].flatMap(([association, endpoint]) =>
    entriesOf(endpoint).map(([name, verb, ...tail]): Route => {
      const isBorrowing = association !== undefined && endpoint.routes[name] === undefined;
      const guardedAs = !isBorrowing ? undefined : verb === 'GET' ? 'get' : 'update';
      const setting = guardedAs ? root.routes[guardedAs] : endpoint.routes[name];
      const handler = association ? `${association.replaceAll('.', '_')}_${name}` : name;
      const isEmpty = verb === 'DELETE' && !resource.dialect.deleted;
      return {
        name,
        association,
        verb,
        ...pathOf(endpoint.relations, tail),
        status: name === 'create' ? 201 : isEmpty ? 204 : 200,
        handler,
        method: name === 'update' && verb === 'PUT' ? `${handler}_put` : handler,
        tail: tail.length,
        takesBody: verb !== 'GET' && verb !== 'DELETE' && name !== 'restore',
        decorators: isDecoratorList(setting) ? setting : [],
        guardedAs,
      };
    }),
  );
}

function entriesOf(endpoint: Endpoint): Entry[] {
  const { entity, via, routes } = endpoint;
  const entries = !via ? own : !via.many ? toOne : via.kind === 'manyToMany' ? manyToMany : hasMany;
  return entries.filter(
    ([name, verb, ...tail]) =>
      (routes[name] ?? name !== 'restore') &&
      (verb === 'GET' || isWritable(endpoint)) &&
      (entity.key.length > 0 || !tail.includes(KEY)),
  );
}

function isWritable({ entity, relations, via }: Endpoint): boolean {
  if (entity.key.length === 0 || (entity.readOnly && (!via || via.kind === 'owned'))) return false;
  return relations.every(
    ({ kind, source, rules }) => kind !== 'custom' && !source.readOnly && !rules.readOnly,
  );
}

function pathOf(relations: readonly Relation[], tail: readonly string[]): Pick<Route, 'path' | 'keys'> {
  const segments: string[] = [];
  const found: ({ parameter: string; index: number } | undefined)[] = [];
  const addKey = (level: number) => {
    const via = relations[level - 1];
    let parameter = via ? `${Utils.singularize(via.name).replace(/\W/g, '_')}Id` : 'id';
    if (segments.includes(`:${parameter}`)) parameter += level;
    found[level] = { parameter, index: segments.push(`:${parameter}`) - 1 };
  };
  relations.forEach(({ name, rules }, level) => {
    if (relations[level - 1]?.many ?? true) addKey(level);
    segments.push(rules.as ?? name);
  });
  for (const segment of tail) {
    if (segment === KEY) addKey(relations.length);
    else segments.push(segment);
  }
  return {
    path: segments.join('/'),
    keys: Array.from(
      found,
      (key) => key && { parameter: key.parameter, segment: key.index - segments.length },
    ),
  };
}

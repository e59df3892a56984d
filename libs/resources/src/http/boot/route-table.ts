import { Utils } from 'sequelize';
import type { Operation } from '../../operations/operation.js';
import type { Endpoint, Resource } from '../../operations/resource/describe-resource.js';
import { isOn, mainRoutesOf, type RouteRef, settingOf } from '../../operations/resource/main-routes.js';
import { isDecoratorList } from '../../operations/resource/options.js';
import type { ApiStyle } from './api-style.js';

export type Verb = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** Holds no entity, so that one route serves every connection and every application. */
export interface Route extends Operation {
  readonly style: ApiStyle;
  readonly verb: Verb;
  readonly path: string;
  readonly status: number;
  /** The method that carries the route. Nest takes one verb for each, so the PUT of `update` has its own. */
  readonly method: string;
  /** The key of the controller's row, then the one after each relation. */
  readonly keys: readonly (KeyPlace | undefined)[];
  /** How many segments of the path follow the endpoint's own URL. */
  readonly tail: number;
  readonly takesBody: boolean;
  readonly decorators: readonly MethodDecorator[];
  /** The routes whose guards it takes. */
  readonly mains: readonly MainRoute[];
  /** The words that the controller's routes have where a key can stand, in lower case. */
  readonly reserved: ReadonlySet<string>;
}

export interface MainRoute {
  readonly handler: string;
  readonly decorators: readonly MethodDecorator[];
  /** Where it is, or would be if it were on. */
  readonly places: readonly Pick<Route, 'verb' | 'path'>[];
}

export interface KeyPlace {
  readonly parameter: string;
  /** Counted back from the last segment, which is -1, since the controller's own path can have any length. */
  readonly segment: number;
}

type Entry = readonly [name: Route['name'], verb: Verb, ...tail: string[]];

const KEY = ':';

const hasMany: Entry[] = [
  ['list', 'GET'],
  ['get', 'GET', KEY],
  ['create', 'POST'],
  ['update', 'PATCH', KEY],
  ['update', 'PUT', KEY],
  ['delete', 'DELETE', KEY],
];
// Express takes the first match, so the words come before the key.
const own: Entry[] = [
  hasMany[0]!,
  ['meta', 'GET', 'meta'],
  ['aggregate', 'GET', 'aggregate'],
  ['export', 'GET', 'export'],
  ...hasMany.slice(1),
  ['restore', 'POST', KEY, 'restore'],
  ['purge', 'DELETE', KEY, 'purge'],
  ['updateMany', 'PATCH'],
  ['deleteMany', 'DELETE'],
];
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

/** What a subclass adds to the options. */
export interface Subclass {
  /** The paths of its `@ListRoute` methods, by their names. */
  readonly lists: ReadonlyMap<string, string>;
  readonly isWritten: (method: string) => boolean;
}

export function routeTable(resource: Resource, style: ApiStyle, { lists, isWritten }: Subclass): Route[] {
  const builtIn = [...resource.endpoints].flatMap(([association, endpoint]) =>
    entriesOf(endpoint)
      .map((entry) => routeOf(resource, style, association, entry))
      .filter((route) => isOn(resource, route, isWritten(route.handler))),
  );
  const list = routeOf(resource, style, undefined, ['list', 'GET']);
  const added = [...lists].map(([handler, given]): Route => {
    const tail = given.split('/').filter(Boolean);
    const mains = [describeMain(resource, list)];
    return {
      ...list,
      path: tail.join('/'),
      tail: tail.length,
      handler,
      method: handler,
      decorators: [],
      mains,
    };
  });
  return [...added, ...builtIn];
}

function routeOf(
  resource: Resource,
  style: ApiStyle,
  association: string | undefined,
  [name, verb, ...tail]: Entry,
): Route {
  const route = { association, name };
  const mains = mainRoutesOf(resource, route);
  const handler = handlerOf(route);
  const isEmpty = (name === 'delete' || name === 'purge') && !style.dialect.deleted;
  return {
    ...route,
    style,
    verb,
    ...pathOf(resource, association, tail),
    status: name === 'create' ? 201 : isEmpty ? 204 : 200,
    handler,
    method: name === 'update' && verb === 'PUT' ? `${handler}_put` : handler,
    tail: tail.length,
    takesBody: verb !== 'GET' && verb !== 'DELETE' && name !== 'restore',
    // An association route answers with rows too, so it takes the interceptors and the rest beside the guards.
    decorators: decoratorsOf(resource, (association && mains[0]) || route),
    mains: mains.map((other) => describeMain(resource, other)),
    reserved: new Set(),
  };
}

function describeMain(resource: Resource, main: RouteRef): MainRoute {
  const places = entriesOf(resource.endpoints.get(main.association)!)
    .filter(([name]) => name === main.name)
    .map(([, verb, ...tail]) => ({ verb, path: pathOf(resource, main.association, tail).path }));
  return { handler: handlerOf(main), decorators: decoratorsOf(resource, main), places };
}

function handlerOf({ association, name }: RouteRef): string {
  return association ? `${association.replaceAll('.', '_')}_${name}` : name;
}

function decoratorsOf(resource: Resource, route: RouteRef): readonly MethodDecorator[] {
  const setting = settingOf(resource, route);
  return isDecoratorList(setting) ? setting : [];
}

/** The routes that an endpoint can have. */
function entriesOf(endpoint: Endpoint): Entry[] {
  const { address, via } = endpoint;
  const entries = !via ? own : !via.many ? toOne : via.kind === 'manyToMany' ? manyToMany : hasMany;
  return entries.filter(
    ([, verb, ...tail]) =>
      (verb === 'GET' || isWritable(endpoint)) && (address.length > 0 || !tail.includes(KEY)),
  );
}

function isWritable({ entity, relations, via }: Endpoint): boolean {
  if (entity.key.length === 0 || (entity.readOnly && (!via || via.kind === 'owned'))) return false;
  return relations.every(
    ({ kind, source, rules }) => kind !== 'custom' && !source.readOnly && !rules.readOnly,
  );
}

function pathOf(
  { endpoints, address }: Resource,
  association: string | undefined,
  tail: readonly string[],
): Pick<Route, 'path' | 'keys'> {
  const { relations } = endpoints.get(association)!;
  const first = address ? (address.rules.as ?? address.name) : 'id';
  const segments: string[] = [];
  const found: ({ parameter: string; index: number } | undefined)[] = [];
  const addKey = (level: number) => {
    const via = relations[level - 1];
    let parameter = (via ? `${Utils.singularize(via.name)}Id` : first).replace(/\W/g, '_');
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

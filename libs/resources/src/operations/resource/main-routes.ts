import type { Operation, OperationName } from '../operation.js';
import type { Endpoint, Resource } from './describe-resource.js';
import type { OptionalRouteName, RouteName } from './options.js';

/** A route of one endpoint, whether or not it is on. */
export type RouteRef = Pick<Operation, 'association' | 'name'>;

/** The routes that are off until `routes` names them, each with its main route: the first of these that is on. */
const optional: Partial<Record<OperationName, readonly RouteName[]>> = {
  aggregate: ['list'],
  export: ['list'],
  updateMany: ['update'],
  deleteMany: ['delete', 'update'],
  purge: ['delete', 'update'],
  restore: ['delete', 'update'],
} satisfies Record<OptionalRouteName | 'restore', RouteName[]>;

/** The routes whose guards this one takes, the nearest last. One that is given a setting of its own has none. */
export function mainRoutesOf(resource: Resource, route: RouteRef): RouteRef[] {
  const { association, name } = route;
  const setting = settingOf(resource, route);
  if (association !== undefined)
    return setting === undefined ? [...routesAbove(resource, route), ...siblingsOf(resource, route)] : [];

  // `true` is the only way to switch an optional route on, so there it cannot also mean "open to all".
  const names = optional[name] ?? (name === 'meta' ? ['list' as const] : []);
  if (setting !== (optional[name] ? true : undefined)) return [];
  const mains = names.map((other) => ({ association, name: other }));
  return [mains.find((other) => settingOf(resource, other) !== false) ?? mains[0] ?? []].flat();
}

/** A route that is not named is on or off as its main route is, unless a subclass has written its handler. */
export function isOn(resource: Resource, route: RouteRef, isOverridden: boolean): boolean {
  const setting = settingOf(resource, route);
  if (setting !== undefined || optional[route.name]) return Boolean(setting);
  if (isOverridden) return true;
  const isOff = (other: RouteRef) => settingOf(resource, other) === false;
  if (route.association === undefined) return !mainRoutesOf(resource, route).some(isOff);
  const nearest = routesAbove(resource, route).findLast((other) => settingOf(resource, other) !== undefined);
  return ![nearest ?? [], siblingsOf(resource, route)].flat().some(isOff);
}

export function settingOf(resource: Resource, { association, name }: RouteRef): Endpoint['routes'][string] {
  return resource.endpoints.get(association)!.routes[name];
}

/** For the controller's row and each one after it in the URL, the route that reads that row, or that changes it. */
function routesAbove({ endpoints }: Resource, { association, name }: RouteRef): RouteRef[] {
  const steps = association!.split('.');
  const paths = steps.map((_, length) => steps.slice(0, length).join('.') || undefined);
  return paths.flatMap((path): RouteRef | [] => {
    const endpoint = endpoints.get(path);
    if (!endpoint) return [];
    const changes = (endpoint.via?.many ?? true) ? 'update' : 'replace';
    return { association: path, name: name === 'list' || name === 'get' ? 'get' : changes };
  });
}

/** On a many-to-many, `link` also does what `update` does, and `replace` what all three do. */
function siblingsOf({ endpoints }: Resource, { association, name }: RouteRef): RouteRef[] {
  const { via } = endpoints.get(association)!;
  if (via?.kind !== 'manyToMany') return [];
  const update = via.through.hasPayload ? (['update'] as const) : [];
  const names = name === 'link' ? update : name === 'replace' ? ([...update, 'link', 'delete'] as const) : [];
  return names.map((other) => ({ association, name: other }));
}

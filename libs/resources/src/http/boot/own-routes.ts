import type { Method } from '../../operations/run-operation.js';
import { hasRoute, pathsOf } from './nest-metadata.js';
import type { Route } from './route-table.js';
import type { WrittenMethods } from './written-methods.js';

/** The application's own methods, by name, that answer where a built-in route would. */
export function methodsAt(
  written: WrittenMethods,
  { verb, path }: Pick<Route, 'verb' | 'path'>,
): Map<string, Method> {
  const latest = [...written].map(([name, methods]) => [name, methods.at(-1)!] as const);
  return new Map(latest.filter(([, method]) => hasRoute(method, verb, path)));
}

/** The words, in lower case, that a router would take for a route's name where a key can stand. */
export function reservedWords(routes: readonly Route[], written: WrittenMethods): Set<string> {
  const split = (path: string) => path.toLowerCase().split('/').filter(Boolean);
  const builtIn = routes.map(({ path }) => split(path));
  const own = [...written.values()].flatMap((methods) => pathsOf(methods.at(-1)!).map(split));
  const holdsKey = (index: number) => index === 0 || builtIn.some((path) => path[index]?.startsWith(':'));
  return new Set(
    [...builtIn, ...own].flatMap((path) =>
      path.filter((word, index) => holdsKey(index) && !word.startsWith(':')),
    ),
  );
}

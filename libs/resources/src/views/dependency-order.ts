import { declarationError } from '../errors/resource-error.js';

/** `views` with each one after those of them that it reads. */
export function inDependencyOrder<View>(
  views: readonly View[],
  sourcesOf: (view: View) => readonly View[],
  nameOf: (view: View) => string,
): View[] {
  const ordered = new Set<View>();
  const visit = (view: View, readers: readonly View[]) => {
    if (ordered.has(view)) return;
    if (readers.includes(view)) {
      const cycle = [...readers.slice(readers.indexOf(view)), view].map(nameOf).join(' -> ');
      throw declarationError(nameOf(view), `These views read each other in a cycle: ${cycle}.`);
    }
    for (const source of sourcesOf(view)) visit(source, [...readers, view]);
    ordered.add(view);
  };
  for (const view of views) visit(view, []);
  return [...ordered];
}

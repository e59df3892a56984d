import 'reflect-metadata';

/** Applies decorators as TypeScript would, so that the benchmark needs no build of its own. */
export function decorate(target, decorators, members = {}) {
  for (const [name, list] of Object.entries(members))
    Reflect.decorate(list, target.prototype, name, Object.getOwnPropertyDescriptor(target.prototype, name));
  return Reflect.decorate(decorators, target);
}

import type { Method } from '../../operations/run-operation.js';

/** Every method that people wrote, by name, from the base class down. */
export type WrittenMethods = ReadonlyMap<string, readonly Method[]>;

/** On a mounted method: the subclass's own, which it replaced, or null. A second application mounts from these. */
const REPLACED = 'nestjs-sequelize-resources:replaced';

export function writtenMethods(prototype: object): WrittenMethods {
  const methods = new Map<string, Method[]>();
  for (let level = prototype; level !== Object.prototype; level = Object.getPrototypeOf(level) as object) {
    for (const name of Object.getOwnPropertyNames(level)) {
      const method = name !== 'constructor' && ownMethod(level, name);
      if (method) methods.set(name, [method, ...(methods.get(name) ?? [])]);
    }
  }
  return methods;
}

/** Puts `handler` in place of whatever was written under this name. */
export function replaceMethod(prototype: object, name: string, handler: Method): void {
  Reflect.defineMetadata(REPLACED, ownMethod(prototype, name) ?? null, handler);
  // Swagger names an operation after its function.
  putLast(prototype, name, Object.defineProperty(handler, 'name', { value: name }));
}

export function putLast(prototype: object, name: string, value: Method): void {
  Reflect.deleteProperty(prototype, name);
  Object.defineProperty(prototype, name, { value, configurable: true, writable: true });
}

function ownMethod(prototype: object, name: string): Method | undefined {
  const method: unknown = Object.getOwnPropertyDescriptor(prototype, name)?.value;
  if (typeof method !== 'function') return undefined;
  const replaced = Reflect.getOwnMetadata(REPLACED, method) as Method | null | undefined;
  return replaced === undefined ? (method as Method) : (replaced ?? undefined);
}

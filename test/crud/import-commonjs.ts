import { createRequire } from 'node:module';
import { jest } from '@jest/globals';

/**
 * Imports `wanted` when the CommonJS package `parent` requires an ES module, which Node can do and Jest cannot before
 * Node 24.9. The real `dependency` is imported first and handed to it.
 */
export async function importWithEsmDependency(wanted, parent, dependency) {
  const path = createRequire(createRequire(import.meta.url).resolve(parent)).resolve(dependency);
  const imported = await import(path);
  jest.doMock(path, () => imported);
  return import(wanted);
}

import type { Access } from '../access/access.js';
import type { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import { checkOptions } from './plan/query-parts.js';
import type { ReadRequest } from './prepare-read.js';
import type { ReadOptions } from './query.js';

/** The part of a read that a service call's entity and options decide. `own` are the service's further options. */
export function serviceRequest(
  catalog: Catalog,
  access: Access,
  model: EntityClass,
  options: ReadOptions = {},
  own: readonly string[] = [],
): Omit<ReadRequest, 'query'> {
  checkOptions(model.name, options, ['plain', ...own]);
  const { transaction, plain } = options;
  const entity = catalog.entity(model, options);
  return { entity, caller: access.callerOf(entity, options), transaction, plain };
}

import type { Access } from '../access/access.js';
import type { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import { checkOptions } from './plan/query-parts.js';
import type { ReadOptions } from './query.js';
import type { ReadRequest } from './read.js';

/** The part of a read that a service call's entity and options decide. `own` are the service's further options. */
export function serviceRequest(
  catalog: Catalog,
  access: Access,
  model: EntityClass,
  options: ReadOptions = {},
  own: readonly string[] = [],
): Omit<ReadRequest, 'query'> {
  checkOptions(model.name, options, ['plain', ...own]);
  const { context, transaction, plain } = options;
  return { entity: catalog.entity(model, options), caller: access.caller(context), transaction, plain };
}

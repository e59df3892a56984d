import { callOptionNames } from '../access/access-options.js';
import type { Access } from '../access/access.js';
import type { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import type { ReadRequest } from './prepare-read.js';
import type { ReadOptions } from './query.js';

export const readOptionNames = [...callOptionNames, 'plain'];

/** The part of a read that a service call's entity and options decide. */
export function serviceRequest(
  catalog: Catalog,
  access: Access,
  model: EntityClass,
  options: ReadOptions = {},
): Omit<ReadRequest, 'query'> {
  const { transaction, plain } = options;
  const entity = catalog.entity(model, options);
  return { entity, caller: access.callerOf(entity, options), transaction, plain };
}

import { callOptionNames } from '../access/access-options.js';
import type { Access } from '../access/access.js';
import type { Catalog } from '../catalog/catalog.js';
import type { EntityClass } from '../catalog/declarations.js';
import { describedFor } from '../database/described-entity.js';
import type { ReadRequest } from './prepare-read.js';
import type { ReadOptions } from './query.js';

export const readOptionNames = [...callOptionNames, 'plain'];

/** The part of a read that a service call's entity and options decide. */
export async function serviceRequest(
  catalog: Catalog,
  access: Access,
  model: EntityClass,
  options: ReadOptions = {},
): Promise<Omit<ReadRequest, 'query'>> {
  const { transaction, plain } = options;
  const entity = catalog.entity(model, options);
  const caller = access.callerOf(entity, options);
  return { entity: await describedFor(entity, caller, transaction), caller, transaction, plain };
}

import { ResourceError } from '../../errors/resource-error.js';
import type { Call } from '../call.js';
import { expectedVersions } from '../preconditions.js';
import { findRoot } from './parents.js';

/** For a GET that has succeeded. As in a write, `If-Match` is about the controller's row. */
export async function checkIfMatch(call: Call): Promise<void> {
  const expected = expectedVersions(call);
  if (!expected) return;
  const { entity } = call.resource;
  const version = call.version ?? (await findRoot(call))?.[entity.version!.name];
  if (!expected.includes(String(version)))
    throw new ResourceError('precondition_failed', `The ${entity.name} has changed since it had that ETag.`);
}

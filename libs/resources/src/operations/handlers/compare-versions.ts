import { ResourceError } from '../../errors/resource-error.js';
import { read } from '../../query/read.js';
import type { Call } from '../call.js';
import { notFound } from '../operation.js';
import { expectedVersions } from '../preconditions.js';
import { findRoot, probe, walkPath, withinParent } from './parents.js';

/** For a read that has succeeded. As in a write, `If-Match` is about the controller's row. */
export async function checkIfMatch(call: Call): Promise<void> {
  const expected = expectedVersions(call);
  if (!expected) return;
  const { entity } = call.resource;
  const version = call.version ?? (await findRoot(call))?.[entity.version!.name];
  if (!expected.includes(String(version)))
    throw new ResourceError('precondition_failed', `The ${entity.name} has changed since it had that ETag.`);
}

/** `*` stops a write to something that exists. A version stops it while the controller's row has it. */
export async function checkIfNoneMatch(call: Call): Promise<void> {
  const { noneMatch } = call.preconditions;
  if (!noneMatch || !call.key) return;
  const { entity } = call.resource;
  // The lock keeps two requests from both finding nothing beneath this row.
  const root = await findRoot(call, { lock: true });
  if (!root) throw notFound(entity);
  const isMatch =
    noneMatch === '*'
      ? await exists(call)
      : entity.version && noneMatch.includes(String(root[entity.version.name]));
  if (isMatch)
    throw new ResourceError('precondition_failed', 'What If-None-Match rules out is stored already.');
}

async function exists(call: Call): Promise<boolean> {
  const { endpoint, rowKey, operation } = call;
  if (!endpoint.via) return true;
  if (operation.name === 'create') return false;
  const within = withinParent(call, await walkPath(call));
  const { rows } = await read({ ...probe(call), entity: endpoint.entity, within, keys: rowKey && [rowKey] });
  return rows.length > 0;
}

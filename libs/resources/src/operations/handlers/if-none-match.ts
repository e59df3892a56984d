import { ResourceError } from '../../errors/resource-error.js';
import { read } from '../../query/read.js';
import { type Call, notFound } from '../call.js';
import { versionsIn } from '../preconditions.js';
import { findRoot, probe, walkPath, withinParent } from './parents.js';

/** `*` stops a write to something that exists. A tag stops it while the controller's row has that version. */
export async function checkIfNoneMatch(call: Call): Promise<void> {
  const header = call.exchange.header('if-none-match')?.trim();
  if (header === undefined || !call.key) return;
  const { entity } = call.resource;
  // The lock keeps two requests from both finding nothing beneath this row.
  const root = await findRoot(call, { lock: true });
  if (!root) throw notFound(entity);
  const isMatch =
    header === '*'
      ? await exists(call)
      : entity.version && versionsIn(header).includes(String(root[entity.version.name]));
  if (isMatch)
    throw new ResourceError('precondition_failed', 'What If-None-Match rules out is stored already.');
}

async function exists(call: Call): Promise<boolean> {
  const { endpoint, rowKey, declared } = call;
  if (!endpoint.via) return true;
  if (declared.name === 'create') return false;
  const within = withinParent(call, await walkPath(call));
  const { rows } = await read({ ...probe(call), entity: endpoint.entity, within, keys: rowKey && [rowKey] });
  return rows.length > 0;
}

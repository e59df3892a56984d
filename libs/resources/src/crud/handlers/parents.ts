import type { Relation, Row } from '../../catalog/entity.js';
import type { ReadRequest } from '../../query/prepare-read.js';
import { read } from '../../query/read.js';
import { type Call, notFound } from '../call.js';

/** A row between the controller's and the endpoint's. */
export interface Step {
  readonly relation: Relation;
  readonly key: Row;
}

/** Walks the URL up to its last relation. Each row on the way must be attached to the one before, and be readable. */
export async function walkPath(call: Call): Promise<Step[]> {
  const steps: Step[] = [];
  for (const [index, relation] of call.endpoint.relations.slice(0, -1).entries()) {
    const given = call.relatedKeys[index];
    const within = beneath(call, steps, relation);
    const found = await read({ ...probe(call), entity: relation.target, within, keys: given && [given] });
    if (found.rows.length === 0) throw notFound(relation.target);
    const identified = found.identify(0);
    const key = Object.fromEntries(relation.target.key.map(({ name }) => [name, identified[name]]));
    steps.push({ relation, key });
  }
  return steps;
}

/** What bounds a read to the rows beneath the URL's parent. */
export function withinParent(call: Call, steps: readonly Step[]): ReadRequest['within'] {
  return call.endpoint.via && beneath(call, steps, call.endpoint.via);
}

function beneath({ key, resource: { scope } }: Call, steps: readonly Step[], relation: Relation) {
  const last = steps.at(-1);
  return last ? { relation, parentKey: last.key } : { relation, parentKey: key!, scope };
}

/** Tells an empty list from a missing parent. A longer path has been walked already. */
export async function requireParent(call: Call): Promise<void> {
  if (call.endpoint.relations.length === 1 && !(await findRoot(call))) throw notFound(call.resource.entity);
}

/** The primary key and version of the controller's row in the URL, if the route can reach it. */
export async function findRoot(call: Call, { lock = false } = {}): Promise<Row | undefined> {
  const { entity, address, scope } = call.resource;
  const key = call.key!;
  const isLookedUp = entity.key.every(({ name }) => name in key);
  const { name } = call.declared;
  const deleted =
    entity.deletedAt && (name === 'restore' || name === 'purge') ? 'include' : call.asked.deleted;
  const found = await read({
    ...probe(call),
    entity,
    lock,
    query: { limit: 1, deleted, scope },
    ...(isLookedUp ? { keys: [key] } : { serverFilter: { [address!.name]: { eq: key[address!.name] } } }),
  });
  return found.rows.length > 0 ? found.identify(0) : undefined;
}

/** Under the `key` option, adds the primary key to what the URL gave, since the reader and the writer go by that. */
export async function lookUpKey(call: Call): Promise<void> {
  const { entity, address } = call.resource;
  if (!address || !call.key) return;
  const root = await findRoot(call);
  if (!root) throw notFound(entity);
  call.key = { ...Object.fromEntries(entity.key.map(({ name }) => [name, root[name]])), ...call.key };
}

export function probe({ caller, transaction }: Call) {
  return { caller, transaction, query: { limit: 1 }, single: true };
}

import type { Relation, Row } from '../../catalog/entity.js';
import type { RootBounds } from '../../query/load/root-rows.js';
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
    const within = { relation, parentKey: steps.at(-1)?.key ?? call.key! };
    const found = await read({ ...probe(call), entity: relation.target, within, keys: given && [given] });
    if (found.rows.length === 0) throw notFound(relation.target);
    const identified = found.identify(0);
    const key = Object.fromEntries(relation.target.key.map(({ name }) => [name, identified[name]]));
    steps.push({ relation, key });
  }
  return steps;
}

/** What bounds a read to the rows beneath the URL's parent. */
export function withinParent({ endpoint: { via }, key }: Call, steps: readonly Step[]): RootBounds['within'] {
  return via && { relation: via, parentKey: steps.at(-1)?.key ?? key! };
}

/** Tells an empty list from a missing parent. A longer path has been walked already. */
export async function requireParent(call: Call): Promise<void> {
  if (call.endpoint.relations.length !== 1) return;
  const { entity } = call.resource;
  const { rows } = await read({ ...probe(call), entity, keys: [call.key!] });
  if (rows.length === 0) throw notFound(entity);
}

function probe({ caller, transaction }: Call) {
  return { caller, transaction, query: { limit: 1 }, single: true };
}

import type { Relation, Row } from '../../catalog/entity.js';
import { hasKey, type Parent } from '../../query/load/root-source.js';
import { locate } from '../../query/locate.js';
import type { ReadRequest } from '../../query/prepare-read.js';
import { read, type ReadResult } from '../../query/read.js';
import { notDeletedSql } from '../../query/rules/scope-sql.js';
import { hasHook } from '../../sequelize/hooks.js';
import { column, join, raw, sql, type Sql } from '../../sql/sql.js';
import type { Call } from '../call.js';
import { notFound } from '../operation.js';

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

function beneath({ key, resource: { scope } }: Call, steps: readonly Step[], relation: Relation): Parent {
  const last = steps.at(-1);
  return last ? { relation, parentKey: last.key } : { relation, parentKey: key!, scope };
}

/** As `withinParent`, for a read. The database finds the rows on the way in the read's own statement. */
export async function withinPath(call: Call): Promise<ReadRequest['within']> {
  const { relations } = call.endpoint;
  if (relations.length === 0) return undefined;
  if (hasHooksOnPath(call)) {
    await lookUpKey(call);
    return withinParent(call, await walkPath(call));
  }
  let within = beneath(call, [], relations[0]!);
  if (!isLookedUp(call)) within = { ...within, parentKey: await locateRoot(call) };
  for (const [index, relation] of relations.slice(1).entries()) {
    const given = call.relatedKeys[index];
    const parentKey = await locate({
      ...probe(call),
      entity: relation.source,
      within,
      keys: given && [given],
    });
    within = { relation, parentKey };
  }
  return within;
}

/** What bounds a read to the row that ends the URL. */
export async function rowBounds(call: Call): Promise<Pick<ReadRequest, 'keys' | 'where' | 'within'>> {
  const { rowKey, association, resource } = call;
  if (association || isLookedUp(call)) return { keys: rowKey && [rowKey], within: await withinPath(call) };
  const key = await locateRoot(call);
  return { where: (alias) => hasKey(resource.entity, alias, key) };
}

/** After a read that found nothing: throws for the first row of the URL that is missing, if one is. */
export async function requirePath(call: Call, { hasParent }: ReadResult): Promise<void> {
  if (!call.association || (hasParent && !hasHooksOnPath(call))) return;
  await lookUpKey(call);
  await walkPath(call);
  // An empty list must not pass for that of a parent which is missing.
  const isListOfRoot = hasParent !== undefined && call.endpoint.relations.length === 1;
  if (isListOfRoot && !(await findRoot(call))) throw notFound(call.resource.entity);
}

/** An `afterFind` hook can take a row out, so it must see that row. */
function hasHooksOnPath({ endpoint }: Call): boolean {
  return endpoint.relations.some(({ source }) => hasHook(source.model, 'afterFind'));
}

/** The primary key and version of the controller's row in the URL, if the route can reach it. */
export async function findRoot(call: Call, { lock = false } = {}): Promise<Row | undefined> {
  const request = rootProbe(call);
  const key = request.query.deleted && !isLookedUp(call) ? await locateRoot(call) : undefined;
  const found = await read({
    ...request,
    where: key && ((alias) => hasKey(request.entity, alias, key)),
    lock,
  });
  return found.rows.length > 0 ? found.identify(0) : undefined;
}

/** Rows in the bin can share a `key` with each other and with a live row. The last that was deleted is meant. */
function locateRoot(call: Call): Promise<Sql> {
  const request = rootProbe(call);
  const { entity } = request;
  if (!request.query.deleted || !entity.deletedAt) return locate(request);
  // A purge spares the live row as long as there is another.
  const liveRow = raw(call.operation.name === 'purge' ? 'ASC' : 'DESC');
  return locate(request, (alias) =>
    join([
      sql`(${notDeletedSql(entity, alias)!}) IS TRUE ${liveRow}`,
      ...[entity.deletedAt!, ...entity.key].map((field) => sql`${column(alias, field)} DESC`),
    ]),
  );
}

function rootProbe(call: Call): ReadRequest {
  const { entity, address, scope } = call.resource;
  const key = call.key!;
  const { name } = call.operation;
  const inBin = name === 'restore' ? 'only' : name === 'purge' ? 'include' : undefined;
  const deleted = (entity.deletedAt && inBin) ?? call.asked.deleted;
  return {
    ...probe(call),
    entity,
    query: { limit: 1, deleted, scope },
    ...(isLookedUp(call)
      ? { keys: [key] }
      : { serverFilter: { [address!.name]: { eq: key[address!.name] } } }),
  };
}

function isLookedUp({ key, resource }: Call): boolean {
  return !key || resource.entity.key.every(({ name }) => name in key);
}

/** Under the `key` option, adds the primary key to what the URL gave, since hooks and the writer go by that. */
export async function lookUpKey(call: Call): Promise<void> {
  if (isLookedUp(call)) return;
  const { entity } = call.resource;
  const root = await findRoot(call);
  if (!root) throw notFound(entity);
  call.key = { ...Object.fromEntries(entity.key.map(({ name }) => [name, root[name]])), ...call.key };
}

export function probe({ caller, transaction }: Call) {
  return { caller, transaction, query: { limit: 1 }, single: true };
}

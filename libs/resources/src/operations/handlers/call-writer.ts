import type { EntityView } from '../../access/entity-view.js';
import type { Entity, RelationTree } from '../../catalog/entity.js';
import { byIdentity } from '../../collections/by-identity.js';
import { extend } from '../../collections/extend.js';
import type { LoneMode } from '../../embed/lone/row-program.js';
import { writeAlone } from '../../embed/lone/write-alone.js';
import type { KeyedCall, ReadBack, WriteCall } from '../../embed/write-call.js';
import type { Writer } from '../../embed/writer.js';
import { entitiesBehind } from '../../query/filter/condition.js';
import { mayWriteAlone } from '../../sql/lone-statement.js';
import { runAsHook } from '../../sql/open-call.js';
import type { Call } from '../call.js';
import { checkIncrements } from '../dto/increments.js';
import { omissionsOfNew } from '../dto/omissions.js';
import { expectedVersions } from '../preconditions.js';
import { checkIfNoneMatch } from './compare-versions.js';

/** Every route reaches the writer through here, so that none can miss `request.assigned` or a DTO's rules. */
export function callWriter<Result>(
  call: Call,
  write: (writer: Writer, common: WriteCall) => Promise<Result>,
  caller = call.caller,
): Promise<Result> {
  const { tree, reach } = call.endpoint;
  const common: WriteCall = {
    entity: call.resource.entity,
    caller: caller.assigning(call.bodyEntity, call.assigned),
    transaction: call.transaction!,
    tree,
    reach,
    scope: call.resource.scope,
    isLast: call.endsWithWrite && !mayFailToPresent(call),
    omissionsOfNew: omissionsOfNew(call.partialRows),
    checkSums:
      call.increments.length > 0
        ? (sums) => runAsHook(call.transaction, () => checkIncrements(call.increments, sums))
        : undefined,
  };
  return write(call.services.writer, common);
}

/** The same for a write to the row in the URL, or beneath it, under the request's preconditions. */
export async function callWriterOnRow<Result>(
  call: Call,
  write: (writer: Writer, common: KeyedCall) => Promise<Result>,
): Promise<Result> {
  const expectVersions = expectedVersions(call);
  await checkIfNoneMatch(call);
  return callWriter(call, (writer, common) =>
    write(writer, extend(common, { key: call.key!, expectVersions })),
  );
}

/** Tries a write of one row without a transaction, for a route that has no hooks. Undefined if nothing was stored. */
export async function callAlone<Result>(
  call: Call,
  mode: LoneMode,
  document: unknown,
  readBack: ReadBack<Result>,
): Promise<{ readonly result: Result } | undefined> {
  const { resource, endpoint, preconditions, key } = call;
  const { entity, scope } = resource;
  const isUsual = mayWriteAlone(entity.connection, undefined) && !preconditions.noneMatch;
  if (!isUsual || call.isForMany || (mode !== 'remove' && mayFailToPresent(call))) return undefined;
  const caller = call.caller.assigning(entity, call.assigned);
  const expectVersions = key && expectedVersions(call);
  return writeAlone(
    { entity, caller, tree: endpoint.tree, scope, mode, document, key, expectVersions },
    readBack,
  );
}

/** The application's formats and computed keys run on the response, and one that throws must still undo the write. */
function mayFailToPresent({ caller, endpoint, query }: Call): boolean {
  if ((query.include ?? query.fields ?? query.aggregates) !== undefined) return true;
  const shown = endpoint.via ? entitiesBehind(endpoint.via) : [endpoint.entity];
  return [...shown, ...entitiesIn(endpoint.tree)].some((entity) => runsCode(caller.view(entity)));
}

const runsCode = byIdentity(({ fields, schema }: EntityView) => {
  const computes = schema.computed !== undefined || typeof schema.fields === 'function';
  return computes || fields.some(({ present }) => present !== undefined);
});

const entitiesIn = byIdentity((root: RelationTree) => {
  const entities = new Set<Entity>();
  // The tree of an entity that embeds itself leads back to itself.
  const trees = new Set([root]);
  for (const tree of trees) {
    for (const { relation, children } of tree.values()) {
      entities.add(relation.target);
      if (relation.kind === 'manyToMany') entities.add(relation.through.entity);
      trees.add(children);
    }
  }
  return entities;
});

// Only a read can tell which rows an `afterFind` hook takes out. To a write those are as missing ones.
import type { Entity, Field } from '../../catalog/entity.js';
import { read } from '../../query/read.js';
import type { Standing } from '../../query/rules/row-rules.js';
import { hasHook } from '../../sequelize/hooks.js';
import { identityOf, rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from './change.js';
import { isSoftDeleted } from './soft-deleted.js';
import type { WriteState } from './write-state.js';

/** Those of these stored rows of one entity that a list would show. Each is told how. */
export async function passingHooks(
  state: WriteState,
  changes: Change[],
  { scope }: Pick<Standing, 'scope'>,
): Promise<Change[]> {
  const { caller, transaction } = state;
  const entity = changes[0]?.entity;
  // Nobody reads a soft-deleted row that they may not delete, so no hook has a say on it.
  const judged = changes.filter((change) => !isSoftDeleted(change) || change.rights.delete);
  if (!entity?.key.length || judged.length === 0) return changes;

  const keys = judged.map(({ stored }) => stored!);
  const query = {
    scope: scope && scope === state.rootScope ? state.scopeNames : undefined,
    deleted: judged.some(isSoftDeleted) ? 'include' : undefined,
  };
  const result = await read({ entity, caller, transaction, keys, query, unscoped: true });
  const shown = new Map(
    result.rows.map((row, index) => [rowIdentity(entity.key, result.identify(index)), row]),
  );
  for (const change of judged) {
    change.shown = shown.get(rowIdentity(entity.key, change.stored!));
    change.isWithheld = !change.shown;
  }
  return changes.filter(({ isWithheld }) => !isWithheld);
}

/** Tells the values of `field` whose rows the hooks leave in a list. */
export async function shownValues(
  { caller, transaction }: WriteState,
  entity: Entity,
  field: Field,
  values: readonly unknown[],
): Promise<(value: unknown) => boolean> {
  if (values.length === 0 || !hasHook(entity.model, 'afterFind') || caller.scope(entity, 'read') === false)
    return () => true;
  const serverFilter = { [field.name]: { in: [...new Set(values)] } };
  const result = await read({
    entity,
    caller,
    transaction,
    serverFilter,
    address: field,
    query: {},
    unscoped: true,
  });
  const shown = new Set(
    result.rows.map((_, index) => identityOf(field.type, result.identify(index)[field.name])),
  );
  return (value) => shown.has(identityOf(field.type, value));
}

// A schema's function may show something else in a field's place when the row's relations are there, as a translated name.
import type { FieldMember } from '../../access/entity-view.js';
import { inputsOf } from '../../access/format-inputs.js';
import type { Entity, RelationTree, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { read } from '../../query/read.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import { maskedOutput } from '../state/compare-output.js';
import { indexBy } from '../state/load-rows.js';
import type { WriteState } from '../state/write-state.js';

/** Reads the stored rows whose masks ask for related rows, so that what was shown is known when it comes back. */
export async function noteRelatedRows(state: WriteState, changes: readonly Change[]): Promise<void> {
  const { caller, transaction } = state;
  const masked = changes.filter(({ entity, stored }) => stored && hasMasks(state, entity));
  if (masked.length === 0) return;
  for (const [entity, group] of groupBy(masked, (change) => change.entity)) {
    const asked = new Set<string>();
    const asking = group.filter((change) => askedRelations(state, change, asked));
    if (asking.length === 0 || entity.key.length === 0 || caller.scope(entity, 'read') === false) continue;
    const keys = asking.map(({ stored }) => stored!);
    const tree = treeOf(entity, asked);
    const result = await read({ entity, caller, transaction, keys, query: {}, tree, unscoped: true });
    const byKey = indexBy(entity.key, asking);
    result.rows.forEach((row, index) => {
      byKey.get(rowIdentity(entity.key, result.identify(index)))!.withRelated = { ...inputsOf(row), ...row };
    });
  }
}

function hasMasks({ caller }: WriteState, entity: Entity): boolean {
  const { computed, fields } = caller.view(entity).schema;
  return entity.relations.size > 0 && (computed !== undefined || typeof fields === 'function');
}

/** Adds to `asked` the relations that the masks of the given fields look for. Returns whether there are any. */
function askedRelations(
  { caller }: WriteState,
  { entity, stored, entries }: Change,
  asked: Set<string>,
): boolean {
  let asks = false;
  const get = (row: Row, name: string | symbol) => {
    if (typeof name === 'string' && entity.relations.has(name)) {
      asked.add(name);
      asks = true;
    }
    return row[name as string];
  };
  const { byProperty } = caller.view(entity);
  for (const name of entries.flatMap(({ given, instance }) => (instance ? [] : Object.keys(given)))) {
    const member = byProperty.get(name) as FieldMember;
    const { mask } = member;
    if (!mask) continue;
    const watched: typeof mask = (row, context) => mask(new Proxy(row, { get }), context);
    maskedOutput(caller, entity, { ...member, mask: watched }, () => stored!);
  }
  return asks;
}

/** A mask that fails for want of one relation has not asked for the next, so the embedded ones come too. */
function treeOf({ relations, embedded }: Entity, names: ReadonlySet<string>): RelationTree {
  const branches = Array.from(names, (name) => {
    const relation = relations.get(name)!;
    return [name, { relation, children: relation.target.embedded }] as const;
  });
  return new Map([...branches, ...embedded]);
}

import type { Caller } from '../../access/caller.js';
import type { Relation, RelationTree } from '../../catalog/entity.js';
import { read } from '../../query/read.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from './change.js';
import { membersOf, repeatsRelation, rowsIn } from './compare-output.js';
import type { WriteState } from './write-state.js';

/** A value that was sent for one relation of a stored or new row. */
export interface SentRelation {
  readonly parent: Change;
  readonly value: unknown;
  /** It claims only some of the relation's rows. */
  readonly partial: boolean;
  /** The relations beneath it that the caller can be shown: those in any of these trees, or all when undefined. */
  readonly shown: Shown;
}

type Shown = readonly (RelationTree | undefined)[] | undefined;
type GrowingTree = Map<string, { relation: Relation; children: GrowingTree }>;

/** The values that say no more than a read of the relation would show the caller, at any depth. */
export async function repeatingStored<Sent extends SentRelation>(
  state: WriteState,
  relation: Relation,
  sent: readonly Sent[],
): Promise<Set<Sent>> {
  const { caller, transaction } = state;
  const { source: entity, name } = relation;
  const children: GrowingTree = new Map();
  const comparable = sent.filter(({ value, shown }) =>
    addRelationsIn(caller, children, relation, value, shown, 1),
  );
  const keys = comparable.flatMap(({ parent }) => (parent.stored ? [parent.stored] : []));
  const stored = new Map<unknown, unknown>();
  if (keys.length > 0) {
    const tree = new Map([[name, { relation, children }]]);
    const result = await read({ entity, caller, transaction, keys, tree, query: {}, unscoped: true });
    result.rows.forEach((row, index) =>
      stored.set(rowIdentity(entity.key, result.identify(index)), row[name]),
    );
  }
  return new Set(
    comparable.filter(({ parent, value, partial }) =>
      repeatsRelation(
        caller,
        relation,
        value,
        stored.get(rowIdentity(entity.key, parent.stored ?? {})),
        partial,
      ),
    ),
  );
}

export function shownBeneath(shown: Shown, { name }: Relation): Shown {
  return shown?.map((tree) => tree?.get(name)?.children);
}

/** Adds the relations that `value` holds to `tree`. False when it holds one that the caller cannot have been shown. */
function addRelationsIn(
  caller: Caller,
  tree: GrowingTree,
  via: Relation,
  value: unknown,
  shown: Shown,
  depth: number,
): boolean {
  if (depth > via.source.connection.limits.nesting) return false;
  return rowsIn(via, value).every((input) =>
    membersOf(caller, via.target, input).every(([{ relation }, inner]) => {
      if (!relation || (relation.kind === 'belongsTo' && shown?.every((one) => !one?.has(relation.name))))
        return true;
      if (shown?.every((one) => !one?.has(relation.name))) return false;
      if (!tree.has(relation.name)) tree.set(relation.name, { relation, children: new Map() });
      const { children } = tree.get(relation.name)!;
      return addRelationsIn(caller, children, relation, inner, shownBeneath(shown, relation), depth + 1);
    }),
  );
}

import type { Entity, Field } from '../catalog/entity.js';
import { rowIdentity } from '../sql/values/compare-values.js';
import type { Change, Link } from './change.js';
import { indexBy } from './load-rows.js';
import { groupBy } from './write-state.js';

/** A foreign key of one row. */
export interface Pointer {
  readonly change: Change;
  readonly field: Field;
}

/** One statement's worth of work. `clear` sets keys to null for a while; `patch` fills in those that a cycle held back. */
export type Step =
  | { readonly kind: BatchKind; readonly entity: Entity; readonly changes: Change[] }
  | { readonly kind: 'clear'; readonly pointers: readonly Pointer[] }
  | { readonly kind: 'patch'; readonly links: readonly (Pointer & Link)[] };

// Deletes and updates free unique values that later statements may need.
const batchKinds = ['delete', 'update', 'insert'] as const;
export type BatchKind = (typeof batchKinds)[number];

type Batch = Extract<Step, { kind: BatchKind }>;

/** Orders the changes into as few statements as their foreign keys allow. Pure: it runs nothing. */
export function schedule(changes: readonly Change[]): Step[] {
  const { holders, cleared } = pointersToDeleted(changes);
  const steps: Step[] = cleared.length > 0 ? [{ kind: 'clear', pointers: cleared }] : [];
  const heldBack: (Pointer & Link)[] = [];
  const done = new Set<Change>();
  let pending = batchKinds.flatMap((kind) =>
    [
      ...groupBy(
        changes.filter((change) => kindOf(change) === kind),
        ({ entity }) => entity,
      ),
    ].map(([entity, group]): Batch => ({ kind, entity, changes: group })),
  );

  /** With `together`, rows of one statement do not wait for each other: constraints are checked when it ends. */
  const isReady = (change: Change, together: boolean): boolean => {
    const isMet = (other: Change, knowsKey: boolean) =>
      done.has(other) ||
      (together && knowsKey && other.entity === change.entity && kindOf(other) === kindOf(change));
    if (change.fate === 'deleted')
      return holders.get(change)?.every((holder) => isMet(holder.change, true)) ?? true;
    return change.links.every((link) => isMet(link.target, !change.awaits(link.field)));
  };
  const isFirstOfItsTable = (batch: Batch) => pending.find(({ entity }) => entity === batch.entity) === batch;

  const next = (): Batch | undefined => {
    const whole = pending.find(
      (batch) => isFirstOfItsTable(batch) && batch.changes.every((change) => isReady(change, true)),
    );
    if (whole) return whole;
    const awaited = new Set(
      pending.flatMap((batch) => batch.changes.flatMap(({ links }) => links.map(({ target }) => target))),
    );
    const parts = pending.map((batch) => ({
      batch,
      ready: batch.changes.filter((change) => isReady(change, false)),
    }));
    const part = parts.find(({ batch, ready }) =>
      ready.some((change) => batch.kind !== 'insert' || awaited.has(change)),
    );
    if (!part) return undefined;
    const { batch, ready } = part;
    // New rows go in together, and so get keys in list order, unless one may need a unique value that is not yet free.
    const mustWait = batch.kind === 'insert' && !isFirstOfItsTable(batch) && hasUniqueValues(batch.entity);
    return { ...batch, changes: mustWait ? ready.filter((change) => awaited.has(change)) : ready };
  };

  /** Every remaining row waits for another. Lets go of one table's nullable keys; failing that, a deferred constraint may do. */
  const breakCycle = (): Batch | undefined => {
    for (const batch of pending) {
      if (batch.kind === 'delete') {
        const loose = batch.changes.flatMap(
          (change) =>
            holders.get(change)?.filter(({ change: holder, field }) => field.nullable && !done.has(holder)) ??
            [],
        );
        if (loose.length === 0) continue;
        for (const change of batch.changes)
          holders.set(change, holders.get(change)?.filter(({ field }) => !field.nullable) ?? []);
        if (!batch.entity.deletedAt) steps.push({ kind: 'clear', pointers: loose });
        return undefined;
      }
      const loose = batch.changes.flatMap((change) =>
        change.links
          .filter(({ field, target }) => field.nullable && !done.has(target))
          .map((link) => ({ ...link, change })),
      );
      if (loose.length === 0 || batch.kind === 'update') continue;
      for (const link of loose) {
        link.change.links.splice(
          link.change.links.findIndex(({ field }) => field === link.field),
          1,
        );
        link.change.row[link.field.name] = null;
        heldBack.push(link);
      }
      return undefined;
    }
    return pending[0];
  };

  while (pending.length > 0) {
    const batch = next() ?? breakCycle();
    if (!batch) continue;
    steps.push(batch);
    for (const change of batch.changes) done.add(change);
    pending = pending
      .map((other) =>
        other.kind === batch.kind && other.entity === batch.entity
          ? { ...other, changes: other.changes.filter((change) => !done.has(change)) }
          : other,
      )
      .filter((other) => other.changes.length > 0);
  }
  return heldBack.length > 0 ? [...steps, { kind: 'patch', links: heldBack }] : steps;
}

function hasUniqueValues({ model }: Entity): boolean {
  return [...Object.values(model.getAttributes()), ...(model.options.indexes ?? [])].some(
    ({ unique }) => unique,
  );
}

function kindOf(change: Change): BatchKind | undefined {
  if (!change.stored) return 'insert';
  if (change.fate === 'deleted') return 'delete';
  return change.operation && 'update';
}

/** The rows of this write that point at rows it deletes. A nullable key that is about to change is cleared first; the rest hold the delete up. */
function pointersToDeleted(changes: readonly Change[]): {
  holders: Map<Change, Pointer[]>;
  cleared: Pointer[];
} {
  const holders = new Map<Change, Pointer[]>();
  const cleared: Pointer[] = [];
  const deleted = groupBy(
    changes.filter(({ fate }) => fate === 'deleted'),
    ({ entity }) => entity,
  );
  if (deleted.size === 0) return { holders, cleared };

  for (const [entity, rows] of groupBy(
    changes.filter((change) => change.stored && change.operation),
    (change) => change.entity,
  )) {
    for (const { field, target, targetField } of entity.foreignKeys) {
      const targets = indexBy([targetField], deleted.get(target) ?? []);
      for (const change of targets.size > 0 ? rows : []) {
        const doomed = targets.get(rowIdentity([field], change.stored!));
        const isLeaving = change.fate !== 'deleted' && change.dirty.includes(field) && !target.deletedAt;
        if (!doomed || doomed === change || (!isLeaving && change.fate !== 'deleted')) continue;
        if (isLeaving && field.nullable) cleared.push({ change, field });
        else if (holders.has(doomed)) holders.get(doomed)!.push({ change, field });
        else holders.set(doomed, [{ change, field }]);
      }
    }
  }
  return { holders, cleared };
}

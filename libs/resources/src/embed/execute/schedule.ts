import type { Entity } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change, HeldKey, Reference } from '../state/change.js';
import { indexBy } from '../state/load-rows.js';

/** One statement's worth of work. `clear` sets keys to null for a while. */
export type Step = Batch | { readonly kind: 'clear'; readonly keys: readonly HeldKey[] };

export interface Schedule {
  readonly steps: readonly Step[];
  /** Keys that are inserted as null to break a cycle, and filled in last, each with the row that holds it. */
  readonly heldBack: ReadonlyMap<Reference, Change>;
}

// Deletes and updates free unique values that later statements may need.
const batchKinds = ['delete', 'update', 'insert'] as const;
type BatchKind = (typeof batchKinds)[number];

export interface Batch {
  readonly kind: BatchKind;
  readonly entity: Entity;
  readonly changes: Change[];
}

/** Orders the changes into as few statements as their foreign keys allow. It runs nothing and changes nothing. */
export function schedule(changes: readonly Change[]): Schedule {
  return new Scheduler(changes).run();
}

class Scheduler {
  private readonly steps: Step[] = [];
  private readonly done = new Set<Change>();
  private readonly heldBack = new Map<Reference, Change>();
  /** For each row to delete, the keys that must let go of it first. */
  private readonly holders: Map<Change, HeldKey[]>;
  private pending: Batch[];

  constructor(changes: readonly Change[]) {
    const { holders, cleared } = keysToDeleted(changes);
    this.holders = holders;
    this.pending = batchesOf(changes);
    if (cleared.length > 0) this.steps.push({ kind: 'clear', keys: cleared });
  }

  run(): Schedule {
    while (this.pending.length > 0) {
      const batch = this.wholeBatch() ?? this.partOfBatch();
      if (batch) this.take(batch);
      // With no nullable key left to let go of, only a deferred constraint can help.
      else if (!this.breakCycle()) this.take(this.pending[0]!);
    }
    return { steps: this.steps, heldBack: this.heldBack };
  }

  private take(batch: Batch): void {
    this.steps.push(batch);
    for (const change of batch.changes) this.done.add(change);
    this.pending = this.pending.flatMap((other) => {
      if (other.kind !== batch.kind || other.entity !== batch.entity) return other;
      const changes = other.changes.filter((change) => !this.done.has(change));
      return changes.length > 0 ? { ...other, changes } : [];
    });
  }

  private wholeBatch(): Batch | undefined {
    return this.pending.find(
      (batch) => this.isFirstOfItsTable(batch) && batch.changes.every((change) => this.isReady(change, true)),
    );
  }

  /** The ready rows of the first batch whose running brings others closer. */
  private partOfBatch(): Batch | undefined {
    const awaited = new Set(
      this.pending.flatMap(({ changes }) =>
        changes.flatMap((change) => this.referencesOf(change).map(({ target }) => target)),
      ),
    );
    for (const batch of this.pending) {
      const ready = batch.changes.filter((change) => this.isReady(change, false));
      const needed = batch.kind === 'insert' ? ready.filter((change) => awaited.has(change)) : ready;
      if (needed.length === 0) continue;
      // New rows go in together, and so get keys in list order, unless one may need a unique value that is not yet free.
      const mustWait = !this.isFirstOfItsTable(batch) && hasUniqueValues(batch.entity);
      return { ...batch, changes: mustWait ? needed : ready };
    }
    return undefined;
  }

  /** With `together`, rows of one statement do not wait for each other: constraints are checked when it ends. */
  private isReady(change: Change, together: boolean): boolean {
    const isMet = (other: Change, knowsKey: boolean) =>
      this.done.has(other) ||
      (together && knowsKey && other.entity === change.entity && kindOf(other) === kindOf(change));
    if (change.fate === 'deleted')
      return this.holdersOf(change).every((holder) => isMet(holder.change, true));
    return this.referencesOf(change).every((reference) =>
      isMet(reference.target, !change.awaits(reference.field)),
    );
  }

  private isFirstOfItsTable(batch: Batch): boolean {
    return this.pending.find(({ entity }) => entity === batch.entity) === batch;
  }

  private holdersOf(change: Change): readonly HeldKey[] {
    return this.holders.get(change) ?? [];
  }

  /** Every remaining row waits for another. Lets go of one table's nullable keys, if any has some. */
  private breakCycle(): boolean {
    return this.pending.some((batch) =>
      batch.kind === 'delete'
        ? this.clearHolders(batch)
        : batch.kind === 'insert' && this.holdBackReferences(batch),
    );
  }

  private clearHolders({ changes }: Batch): boolean {
    const keys = changes
      .flatMap((change) => this.holdersOf(change))
      .filter(({ change, field }) => field.nullable && !this.done.has(change));
    if (keys.length === 0) return false;
    for (const change of changes) {
      const required = this.holdersOf(change).filter(({ field }) => !field.nullable);
      this.holders.set(change, required);
    }
    if (changes[0]!.operation === 'delete') this.steps.push({ kind: 'clear', keys });
    return true;
  }

  private holdBackReferences({ changes }: Batch): boolean {
    const before = this.heldBack.size;
    for (const change of changes) {
      for (const reference of change.references)
        if (reference.field.nullable && !this.done.has(reference.target))
          this.heldBack.set(reference, change);
    }
    return this.heldBack.size > before;
  }

  private referencesOf({ references }: Change): readonly Reference[] {
    return this.heldBack.size === 0 ? references : references.filter((one) => !this.heldBack.has(one));
  }
}

function batchesOf(changes: readonly Change[]): Batch[] {
  const byKind = groupBy(changes, kindOf);
  return batchKinds.flatMap((kind) => {
    const byEntity = groupBy(byKind.get(kind) ?? [], ({ entity }) => entity);
    return [...byEntity].map(([entity, group]) => ({ kind, entity, changes: group }));
  });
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
function keysToDeleted(changes: readonly Change[]): {
  holders: Map<Change, HeldKey[]>;
  cleared: HeldKey[];
} {
  const holders = new Map<Change, HeldKey[]>();
  const cleared: HeldKey[] = [];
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
        const isLeaving =
          change.fate !== 'deleted' && change.dirty.includes(field) && doomed?.operation === 'delete';
        if (!doomed || doomed === change || (!isLeaving && change.fate !== 'deleted')) continue;
        if (isLeaving && field.nullable) cleared.push({ change, field });
        else if (holders.has(doomed)) holders.get(doomed)!.push({ change, field });
        else holders.set(doomed, [{ change, field }]);
      }
    }
  }
  return { holders, cleared };
}

import { randomUUID } from 'node:crypto';
import type { Entity, Field } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { makesRandomUuid, realColumn, type RealTable } from '../../database/real-table.js';
import { changedDuringWrite, mayBeStale } from '../../database/stale-tables.js';
import type { RootBounds } from '../../query/load/root-source.js';
import { expressionSql, isExpression } from '../../sequelize/query-generator.js';
import type { PassedKeys } from '../../sql/passed-keys.js';
import { type Change, isSameKey, keyOf } from '../state/change.js';
import { isCreateChecked, isPredictable, type KeyDemand, stopPredicting } from '../state/drawn-keys.js';
import { identifyingFields } from '../state/identifying-fields.js';
import type { WriteState } from '../state/write-state.js';
import { hasConfirmedKey } from './confirmations.js';

/** What is known of a column's values in rows whose INSERT has no answer yet. */
interface Expected {
  readonly round: number;
  /** The values that were sent are those that will be stored. */
  readonly isKnownAhead: boolean;
}

/** Gives later statements the keys of new rows, and waits for an INSERT only where nothing else tells them. */
export class NewKeys {
  usedConfirmation = false;
  private readonly expected = new Map<Field, Expected>();
  private readonly reliedOn = new Set<Field>();
  private readonly inserted: (readonly Change[])[] = [];
  private readonly confirmations = new Map<Change, PassedKeys>();

  constructor(
    private readonly state: WriteState,
    private readonly changes: readonly Change[],
    /** The rows whose keys are wanted at the end. */
    private readonly wanted: readonly Change[],
  ) {}

  /** Fills in drawn keys, and returns the columns that got them. */
  assign(entity: Entity, changes: readonly Change[]): Field[] {
    const table = this.state.tables.get(entity);
    return identifyingFields(entity).filter((field) => {
      if (field.type.kind === 'uuid') makeRandomUuids(changes, field);
      const open = changes.filter((change) => lacksValue(change, field));
      // OVERRIDING SYSTEM VALUE would also let in the values of others, which the column is there to refuse.
      if (
        open.length === 0 ||
        (isAlwaysGenerated(table, field) && !onlyOverrides(table, entity, changes, field))
      )
        return false;
      const keys = this.state.drawnKeys.take(field, open.length);
      open.forEach((change, index) => keys && change.stamp(field, keys[index]));
      return keys !== undefined;
    });
  }

  /** Notes an INSERT that is in the queue. The function that it returns checks the rows' keys once they have their answers. */
  expect(entity: Entity, changes: readonly Change[], confirmation: PassedKeys | undefined): () => void {
    const { tables, pending } = this.state;
    const table = tables.get(entity);
    this.inserted.push(changes);
    if (confirmation) this.confirmations.set(changes[0]!, confirmation);

    const knownAhead = new Map<Field, unknown[]>();
    for (const field of identifyingFields(entity)) {
      const values = changes.map(({ row }) => row[field.name] ?? null);
      const isKnownAhead =
        isPredictable(table, field) && values.every((value) => value !== null && !isExpression(value));
      if (isKnownAhead) knownAhead.set(field, values);
      this.expected.set(field, {
        round: pending.round,
        isKnownAhead: isKnownAhead && !this.isUnknown(field),
      });
    }
    return () => {
      for (const [field, values] of knownAhead) {
        const isKept = ({ row }: Change, index: number) =>
          isSameKey(field.type, row[field.name], values[index]);
        if (!this.reliedOn.has(field) || changes.every(isKept)) continue;
        stopPredicting(table!);
        throw mayBeStale(entity.connection, this.state.session, changedDuringWrite(entity));
      }
    };
  }

  /** After this, the inserted rows hold the values that they have in these columns. */
  async know(fields: Iterable<Field>): Promise<void> {
    const { pending } = this.state;
    const awaited = [...fields].filter((field) => this.expected.get(field)?.round === pending.round);
    if (awaited.length === 0) return;
    if (!awaited.some((field) => this.isUnknown(field))) {
      for (const field of awaited) this.reliedOn.add(field);
      return pending.needsOwnCheck();
    }
    await this.settleAndDraw();
  }

  /** A trip that is made anyway also fetches the keys that later statements would wait for. */
  async settleAndDraw(): Promise<void> {
    const { pending, drawnKeys } = this.state;
    const drawing = drawnKeys.drawing(this.demands());
    if (drawing) await pending.add(drawing);
    await pending.settle();
  }

  /** Picks written rows of one entity. The server can tell a lone new row by its confirmation. */
  async bounds(changes: readonly Change[]): Promise<Pick<RootBounds, 'keys' | 'where'>> {
    const [first] = changes;
    if (!first || changes.every(({ stored }) => stored)) return { keys: changes.map(keyOf) };
    const { entity } = first;
    const confirmation = changes.length === 1 ? this.confirmations.get(first) : undefined;
    const table = this.state.tables.get(entity);
    const isPending = this.expected.get(entity.key[0]!)?.round === this.state.pending.round;
    // A role may have no right to name another type.
    const isBuiltIn = (field: Field) => realColumn(table, field)?.type.cast.startsWith('pg_catalog.');
    if (confirmation && isPending && entity.key.every(isBuiltIn)) {
      this.usedConfirmation = true;
      return { where: (alias) => hasConfirmedKey(entity, table!, alias, confirmation) };
    }
    await this.know(entity.key);
    return { keys: changes.map(keyOf) };
  }

  private isUnknown(field: Field): boolean {
    const expected = this.expected.get(field);
    return expected?.round === this.state.pending.round && !expected.isKnownAhead;
  }

  private demands(): KeyDemand[] {
    const inserted = new Set(this.inserted.flat());
    const isToCome = (change: Change) => !change.stored && !inserted.has(change);
    const needed = new Set<Field>();
    for (const { references } of this.changes)
      for (const { target, targetField } of references) if (isToCome(target)) needed.add(targetField);
    for (const { entity } of this.wanted.filter(isToCome)) for (const field of entity.key) needed.add(field);

    return [...groupBy(this.changes.filter(isToCome), ({ entity }) => entity)].flatMap(([entity, changes]) =>
      identifyingFields(entity)
        .filter(
          (field) => needed.has(field) || (entity.key.includes(field) && isCreateChecked(this.state, entity)),
        )
        .map((field) => ({
          entity,
          field,
          count: changes.filter((change) => lacksValue(change, field)).length,
        }))
        .filter(({ count }) => count > 0),
    );
  }
}

/** A model's default of `fn('gen_random_uuid')` asks for what can as well be made here, without waiting. */
function makeRandomUuids(changes: readonly Change[], field: Field): void {
  for (const change of changes) {
    const value = change.row[field.name];
    if (isExpression(value) && makesRandomUuid(expressionSql(change.entity.model, value)))
      change.stamp(field, randomUUID());
  }
}

function lacksValue(change: Change, field: Field): boolean {
  const value = change.row[field.name];
  return (
    (value === undefined || (value === null && field.autoIncrement)) &&
    !change.overwrites &&
    !change.awaits(field)
  );
}

export function isAlwaysGenerated(table: RealTable | undefined, field: Field): boolean {
  const source = realColumn(table, field)?.source;
  return source !== undefined && 'isAlways' in source && source.isAlways;
}

function onlyOverrides(
  table: RealTable | undefined,
  entity: Entity,
  changes: readonly Change[],
  field: Field,
): boolean {
  return entity.columns.every(
    (other) =>
      !isAlwaysGenerated(table, other) ||
      (other === field && changes.every((change) => lacksValue(change, other))),
  );
}

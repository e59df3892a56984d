import type { FindOptions, Model } from 'sequelize';
import {
  type Entity,
  type Field,
  isTimestamp,
  type KeyedRelation,
  type RelationTree,
  type Row,
} from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { tableVersion } from '../../catalog/same-table.js';
import { append, NONE } from '../../collections/lists.js';
import { declarationError } from '../../errors/resource-error.js';
import { changedNames, instanceOver } from '../../sequelize/instances.js';
import { modelFacts } from '../../sequelize/models.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { identityOf, sameValue } from '../../sql/values/compare-values.js';
import { copyValue } from '../../sql/values/copy-value.js';

/** A foreign key of one row. */
export interface HeldKey {
  readonly change: Change;
  readonly field: Field;
}

/** A foreign key whose value comes from another row of the same write. */
export interface Reference {
  readonly field: Field;
  readonly target: Change;
  readonly targetField: Field;
}

/** What the caller's policy allows on a stored row. */
export interface Rights {
  readonly read: boolean;
  readonly update: boolean;
  readonly delete: boolean;
}

export const ALL_RIGHTS: Rights = { read: true, update: true, delete: true };

/** `bump` only raises the version of a row whose descendants changed. */
export type Operation = 'insert' | 'update' | 'bump' | 'restore' | 'delete' | 'softDelete';

/** What a row knows of the entries that name it. */
export interface RowSource {
  readonly pointer: string;
  readonly given: Row;
  readonly known: Row;
  readonly instance: Model | undefined;
  readonly relations: readonly {
    readonly relation: KeyedRelation;
    readonly value: unknown;
    readonly partial: boolean;
  }[];
  readonly onlyLeadsThere: boolean;
  isIn(list: object): boolean;
  scopeUnder(rootScope: FindOptions): FindOptions | undefined;
}

/** One row of a write: what is stored, and what is to become of it. */
export class Change {
  /** The values it will have. */
  readonly row: Row;
  /** The entries that give it values. */
  entries: readonly RowSource[] = NONE;
  /** The attributes that differ from `stored`, and the virtual ones that were given. Not kept for a new row. */
  dirty: readonly Field[] = NONE;
  /** The attributes that were given by a caller who cannot see them. They count as changed whatever is stored. */
  blind: readonly Field[] = NONE;
  /** The stored row as a read gives it, where `afterFind` hooks have a say in that. */
  shown: Row | undefined;
  /** Such a hook takes it out of a list. */
  isWithheld = false;
  /** The stored row as a read gives it with its relations, where a schema's function looks at those. */
  withRelated: Row | undefined;
  references: readonly Reference[] = NONE;
  /** The rows it is part of, each by the key that says so. */
  owners: readonly Reference[] = NONE;
  /** The rows of this write that it leaves, as an orphan or by a move, or whose delete or restore it shares, by the key's name. */
  formerOwners: Readonly<Record<string, Change>> | undefined;
  fate: 'kept' | 'deleted' | 'restored' = 'kept';
  /** Something it owns is written. */
  touched = false;
  /** What is written beneath it is no part of its document. */
  keepsVersion = false;
  /** It gains or loses a child by a write that does not go through it. */
  isReached = false;
  /** The identity that it was looked for by and not found under; another transaction may be creating it too. */
  missedIdentity: string | undefined;
  /** Where errors about it point when no entry names it, as for an orphan. */
  origin: { readonly pointer: string } | undefined;
  /** For a new row: the soft-deleted one that holds its key, and whose place it takes. */
  overwrites: Change | undefined;
  overwrittenBy: Change | undefined;
  /** The stored values, once the database has carried a changed key of its parent into them. */
  moved: Row | undefined;
  /** The deleted parent that takes it along with hooks, as `hooks: true` on their association asks. */
  cascadedBy: Change | undefined;
  /** For a row that its model's own `destroy()` deletes: what goes with it, should that method really delete it. */
  deferredTree: RelationTree | undefined;
  /** It is deleted for good, even if its entity is paranoid. */
  isPurged = false;
  private built: Model | undefined;

  constructor(
    readonly entity: Entity,
    readonly stored: Row | undefined,
    readonly rights: Rights = ALL_RIGHTS,
  ) {
    this.row = Object.assign({}, stored);
  }

  get pointer(): string {
    return (this.entries[0] ?? this.origin)?.pointer ?? '';
  }

  /** The values that find a stored row right now. */
  get address(): Row | undefined {
    return this.moved ?? this.stored;
  }

  /** The stored row, live or soft-deleted, to which other stored rows may refer. */
  get occupied(): Row | undefined {
    return this.stored ?? this.overwrites?.stored;
  }

  get operation(): Operation | undefined {
    if (!this.stored) return 'insert';
    if (this.fate === 'deleted') return this.entity.deletedAt && !this.isPurged ? 'softDelete' : 'delete';
    if (this.fate === 'restored') return 'restore';
    if (this.dirty.length > 0) return 'update';
    const isRaised = ((this.touched && !this.keepsVersion) || this.isReached) && this.rights.update;
    return isRaised && tableVersion(this.entity) ? 'bump' : undefined;
  }

  /** Built only for setters, validators and hooks. It shares `row`, so what they set is stored. */
  get instance(): Model {
    if (!this.built) {
      const { row } = this;
      // They may edit a value in place, which must reach neither the input, a default, `stored` nor another row.
      for (const name in row) if (typeof row[name] === 'object') row[name] = copyValue(row[name]);
      this.built = instanceOver(this.entity.model, row, this.stored);
      for (const field of this.stored ? this.dirty : this.entity.fields.values())
        if (this.stored || this.wasSetOnNewRow(field)) changedNames(this.built).add(field.name);
    }
    return this.built;
  }

  /** Takes a parsed value. One that equals the stored value changes nothing, and undoes no other entry's change. */
  set(field: Field, value: unknown): void {
    if (this.stored && !field.virtual && isSame(field.type, value, this.stored[field.name])) return;
    this.force(field, value);
  }

  /** Gives a field the value that the document's shape decides, over any that an entry gave it. */
  impose(field: Field, value: unknown): void {
    if (!this.stored || !isSame(field.type, value, this.stored[field.name])) return this.force(field, value);
    this.markDirty(field, false);
    this.row[field.name] = this.stored[field.name];
    this.copyToTwins(field);
    if (this.built) changedNames(this.built).delete(field.name);
  }

  /** Writes the value whatever is stored. */
  force(field: Field, value: unknown): void {
    this.stamp(field, this.built ? copyValue(value) : value);
    if (this.built && (this.stored || !this.isOwnedBy(field))) changedNames(this.built).add(field.name);
  }

  /** Whether the row is written, and what hooks find changed, would tell the caller if they guessed the stored value. */
  writeBlindly(field: Field): void {
    this.blind = append(this.blind, field);
    // A setter may have kept the stored value, which a hook must not then take for a new one and hash again.
    if (field.hasSetter) this.markDirty(field, true);
    else this.force(field, this.row[field.name]);
  }

  /** Writes a value that hooks do not find in `changed()`, as Sequelize does with timestamps and the version. */
  stamp(field: Field, value: unknown): void {
    this.row[field.name] = value;
    if (this.stored) this.markDirty(field, true);
    this.copyToTwins(field);
  }

  /** Attributes that share a column share its value. */
  copyToTwins(field: Field): void {
    for (const twin of field.twins) {
      this.row[twin.name] = this.row[field.name];
      this.markDirty(twin, this.dirty.includes(field));
    }
  }

  markDirty(field: Field, isDirty: boolean): void {
    if (this.dirty.includes(field) === isDirty || (!isDirty && this.blind.includes(field))) return;
    this.dirty = isDirty ? append(this.dirty, field) : this.dirty.filter((other) => other !== field);
  }

  /** Points a foreign key at another row, now if that row's key is known, and else once it is written. */
  refer(field: Field, target: Change, targetField: Field): void {
    const value = target.row[targetField.name];
    if (target.stored && !target.dirty.includes(targetField)) {
      if (!this.stored || !isSameKey(field.type, value, this.stored[field.name])) this.force(field, value);
      return;
    }
    this.references = append(this.references, { field, target, targetField });
    this.force(field, isExpression(value) ? undefined : value);
  }

  /** What a field holds if the document leaves it alone: the stored value, or a new row's default. */
  current(field: Field): unknown {
    return this.stored ? this.stored[field.name] : (this.row[field.name] ?? null);
  }

  /** Whether the document nests this row under a parent by that foreign key. */
  isOwnedBy(field: Field): boolean {
    return this.owners.some((owner) => owner.field.column === field.column);
  }

  leave(owner: Change, field: Field): void {
    this.formerOwners = { ...this.formerOwners, [field.name]: owner };
  }

  leavesToDatabase(field: Field): boolean {
    return field.filledByDatabase && !this.stored && this.row[field.name] === undefined;
  }

  /** Whether a foreign key still waits for the database to make its value. */
  awaits(field: Field): boolean {
    return (
      this.row[field.name] === undefined &&
      this.references.some((reference) => reference.field.column === field.column)
    );
  }

  /** In Sequelize a default, a timestamp and the key to the parent do not count as changed. */
  private wasSetOnNewRow(field: Field): boolean {
    const { name } = field;
    if (this.row[name] === undefined || this.isOwnedBy(field)) return false;
    if (this.entries.some(({ given }) => given[name] !== undefined)) return true;
    return !isTimestamp(this.entity, field) && !(name in modelFacts(this.entity.model).defaults);
  }
}

export function isSame(type: FieldType, value: unknown, other: unknown): boolean {
  return !isExpression(value) && !isExpression(other) && sameValue(type, value, other);
}

export function keyOf({ entity, row }: Change): Row {
  return Object.fromEntries(entity.key.map(({ name }) => [name, row[name]]));
}

export function requireKey({ name, key }: Entity): void {
  if (key.length === 0)
    throw declarationError(
      name,
      'Its stored rows cannot be told apart for this write. Give it a primary key.',
    );
}

export function nextVersion(version: Field, stored: Row): string | number {
  const next = BigInt((stored[version.name] ?? 0) as number) + 1n;
  return version.type.kind === 'bigint' ? String(next) : Number(next);
}

/** As a key, where the database may hold two spellings equal. */
export function isSameKey(type: FieldType, value: unknown, other: unknown): boolean {
  const isComparable = [value, other].every((one) => one !== null && one !== undefined && !isExpression(one));
  return isComparable ? identityOf(type, value) === identityOf(type, other) : isSame(type, value, other);
}

import { isDeepStrictEqual } from 'node:util';
import { defaults } from '../schema/tables.js';
import { holds, isLive, keyOf, members, referrers } from './rows.js';

/** Thrown by the model for a request that must not succeed. */
export class MustRefuse extends Error {}

/** Where the manual leaves a value open, a draft holds a test in its place. */
export const anything = () => true;

/**
 * The tables as a write should leave them. It starts as a copy of `before`, and consults `after` only to learn which
 * keys the database gave to new rows.
 */
export class Draft {
  readonly tables = {};
  /** Rows that the request names. */
  readonly named = new Set();
  /** Rows that the request changes itself, and not by way of a foreign key's action. */
  readonly written = new Set();
  /** Those of them that a document gives new values, which would be lost if they were deleted too. */
  readonly edited = new Set();
  /** Rows whose version must rise, though they may not change otherwise. */
  readonly raised = new Set();
  /** Lists whose rows must end up with rising positions. */
  readonly orders = [];
  private readonly origins = new Map();
  private readonly copies = new Map();
  private readonly owners = new Map();

  constructor(
    readonly schema,
    readonly before,
    private readonly after,
  ) {
    for (const { name } of schema) {
      this.tables[name] = before[name].map((stored) => {
        const row = { ...stored };
        this.origins.set(row, stored);
        this.copies.set(stored, row);
        return row;
      });
    }
  }

  /** What was stored for a row of the draft. Undefined for a new one. */
  stored(row) {
    return this.origins.get(row);
  }

  copyOf(stored) {
    return this.copies.get(stored);
  }

  /** The draft's row for the stored one that had these values. */
  find(entity, values) {
    return this.copyOf(this.before[entity.name].find((stored) => holds(stored, values)));
  }

  /** The members that a relation had before the write. */
  members(relation, row) {
    if (!this.stored(row)) return [];
    return members(this.before, relation, this.stored(row)).map(({ target, link }) => ({
      target: this.copyOf(target),
      link: this.copyOf(link),
    }));
  }

  foreignKeysTo(entity) {
    return this.schema.flatMap(({ foreignKeys }) => foreignKeys).filter(({ target }) => target === entity);
  }

  set(entity, row, values) {
    for (const [name, value] of Object.entries(values)) {
      if (isDeepStrictEqual(row[name], value)) continue;
      if (value !== anything) this.written.add(row);
      if (name === 'ref') this.followRename(entity, row, value);
      row[name] = value;
    }
  }

  private followRename(entity, row, ref) {
    for (const foreignKey of this.foreignKeysTo(entity).filter(({ targetKey }) => targetKey === 'ref')) {
      for (const other of referrers(this.tables, foreignKey, row)) other[foreignKey.column] = ref;
    }
  }

  /** A new row, known by `identity`. It takes the place of a soft-deleted row with its key, and keeps nothing of it. */
  insert(entity, identity) {
    const blank = Object.keys(entity.columns).map((name) => [name, defaults[name] ?? null]);
    const values = { ...Object.fromEntries(blank), ...identity };
    if (entity.columns.id) values.id = this.generatedKey(entity, identity);
    const replaced = this.tables[entity.name].find((other) => holds(other, keyOf(entity, values)));
    if (replaced && isLive(replaced)) throw new MustRefuse(`a new ${entity.name} has a key that is taken`);
    const row = replaced ?? values;
    if (replaced) this.set(entity, replaced, { ...values, ...('ref' in row && { ref: row.ref }) });
    else this.tables[entity.name].push(row);
    this.written.add(row);
    return row;
  }

  private generatedKey(entity, identity) {
    const isTaken = ({ id }) =>
      [this.before, this.tables].some((tables) =>
        tables[entity.name].some((row) => row.id === id && isLive(row)),
      );
    const values = { ...identity, ...this.renamedKeys(entity, identity) };
    const made = this.after[entity.name].find((row) => isLive(row) && holds(row, values) && !isTaken(row));
    return made?.id ?? 'missing';
  }

  /** A later part of the document may rename a row that `identity` points at. */
  private renamedKeys({ foreignKeys }, identity) {
    const renamed = foreignKeys.flatMap(({ column, target, targetKey }) => {
      const row = targetKey === 'ref' && this.tables[target.name].find(({ ref }) => ref === identity[column]);
      const later = row && this.after[target.name].find((other) => holds(other, keyOf(target, row)));
      return later ? [[column, later.ref]] : [];
    });
    return Object.fromEntries(renamed);
  }

  drop(entity, row) {
    this.tables[entity.name] = this.tables[entity.name].filter((other) => other !== row);
  }

  /** Notes that `row` lies beneath `owner` in the document, so that a change to it raises the owner's version. */
  own(owner, row) {
    this.owners.set(row, [...(this.owners.get(row) ?? []), owner]);
  }

  mustRise() {
    const rows = new Set([...this.written]);
    for (const row of rows) for (const owner of this.owners.get(row) ?? []) rows.add(owner);
    return new Set([...rows, ...this.raised]);
  }
}

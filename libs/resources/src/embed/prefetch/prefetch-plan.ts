import type { Entity, Field, Row } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import { NONE } from '../../collections/lists.js';
import { castOf, realColumn } from '../../database/real-table.js';
import { isStaleCast, mayBeStale } from '../../database/stale-tables.js';
import { type PassedCell, passingKeys, type PassedKeys } from '../../sql/passed-keys.js';
import type { Cells } from '../../sql/send.js';
import { and, column, join, or, raw, preparable, type Sql, sql } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { type Identity, identityOf, rowIdentity } from '../../sql/values/compare-values.js';
import { listText } from '../../sql/values/value-text.js';
import type { PendingStatement } from '../state/pending.js';
import { type RowLoad, rowLoad, type RowSearch } from '../state/row-search.js';
import { lockFailure } from '../state/select-locked.js';
import type { WriteState } from '../state/write-state.js';

/** Values of one column, from the rows that earlier loads of the pipeline find. */
export interface Parents {
  readonly loads: readonly PlannedLoad[];
  readonly field: Field;
  /** Narrows them to the values of these rows, or to all others. */
  readonly only?: readonly Row[] | undefined;
  readonly except?: readonly Row[] | undefined;
}

/** A search whose statements are not sent yet. */
export class PlannedLoad {
  readonly passed: PassedCell[] = [];
  found: readonly Cells[] = NONE;

  constructor(
    readonly search: RowSearch,
    readonly load: RowLoad,
    /** Asked once the loads before it have their rows. */
    readonly covered: () => Set<Identity | undefined>,
    readonly castsKeys: boolean,
    /** One plan suits it whatever the keys are. */
    readonly isSteady: boolean,
  ) {}
}

/**
 * Loads that go to the database together, though some need the keys that others find. They are in the order in which
 * the stages would send them, and so take their locks. Past one that cannot be planned, no more are.
 */
export class PrefetchPlan {
  private readonly loads: PlannedLoad[] = [];
  private readonly extras: PendingStatement[] = [];
  private isCut = false;
  /** Nothing is locked or drawn for a document whose roots the caller cannot reach. */
  private roots: { readonly loads: readonly PlannedLoad[]; found?: Sql } | undefined;

  constructor(readonly state: WriteState) {}

  get size(): number {
    return this.loads.length + this.extras.length;
  }

  /** Every load that was asked for could be planned. */
  get isComplete(): boolean {
    return !this.isCut;
  }

  /** All that is planned from now on depends on these loads finding a row. */
  dependOn(loads: readonly PlannedLoad[]): void {
    if (loads.length > 0) this.roots = { loads };
  }

  get rootsAreFound(): Sql | undefined {
    const { roots } = this;
    if (!roots) return undefined;
    return (roots.found ??= or(
      roots.loads.map(
        (load) =>
          sql`${this.passKeys(load, { position: load.load.fields.indexOf(load.search.by![0]!) }).keys('text')} IS NOT NULL`,
      ),
    ));
  }

  /** Plans a search whose `among` is known. It leaves out the rows whose keys `besides` finds. */
  async named(search: RowSearch, besides?: PlannedLoad): Promise<PlannedLoad[]> {
    const { entity, by, among } = search as Required<RowSearch>;
    const { roots, rootsAreFound } = this;
    const others = besides && by.length === 1 ? { loads: [besides], field: by[0]! } : undefined;
    const type = others && this.castFor(entity, others.field, others);
    const picked = (alias: string) =>
      and([
        matchesAny(entity, alias, by, among),
        rootsAreFound,
        type ? sql`NOT ${this.isAmong(column(alias, others.field), others, type)}` : undefined,
      ]);
    return this.plan(search, picked, type !== undefined, () => {
      if (roots?.loads.every(({ found }) => found.length === 0)) return new Set();
      const leftOut = type ? valuesOf(others) : new Set();
      const identities = among.map((row) => rowIdentity(by, row));
      return new Set(identities.filter((identity) => identity !== undefined && !leftOut.has(identity)));
    });
  }

  /** Plans a search for the rows that point at `parents`. */
  async beneath(search: RowSearch, parents: Parents): Promise<PlannedLoad[]> {
    if (parents.loads.length === 0) return [];
    const field = search.by![0]!;
    const type = this.castFor(search.entity, field, parents);
    if (!type) return this.cut();
    const isIndexed = realColumn(this.state.tables.get(search.entity), field)?.leadsIndex;
    return this.plan(
      search,
      (alias) => this.isAmong(column(alias, field), parents, type, isIndexed),
      true,
      () => valuesOf(parents),
    );
  }

  /** A statement that locks nothing. */
  add(statement: PendingStatement | undefined): void {
    if (statement) this.extras.push(statement);
  }

  async send(): Promise<void> {
    const { pending, prefetched, session } = this.state;
    for (const planned of this.loads) {
      const { search, load, passed } = planned;
      const failure = (error: unknown): never => {
        if (planned.castsKeys && isStaleCast(error))
          throw mayBeStale(search.entity.connection, session, error);
        throw search.lock ? lockFailure(this.state, search.entity, error) : error;
      };
      for (const lock of load.statements.slice(0, -1))
        await pending.add({ sql: lock, take: (rows) => rows.then(() => undefined, failure) });

      const select = load.statements.at(-1)!;
      const take = async (rows: Promise<Cells[]>) => {
        const found = (planned.found = await rows.catch(failure));
        if (passed.length > 0) for (const cells of found) cells.pop();
        // The limit may have cut it short.
        if (found.length < this.limit)
          prefetched.add(extend(load, { search, found, covered: planned.covered() }));
      };
      const whole = passed.length > 0 ? passingKeys(select, passed) : select;
      await pending.add({ sql: planned.isSteady ? preparable(whole, session) : whole, take });
    }
    for (const extra of this.extras) await pending.add(extra);
    await pending.settle();
  }

  private get limit(): number {
    return this.state.root.connection.limits.rowsPerRead + 1;
  }

  private async plan(
    search: RowSearch,
    picked: (alias: string) => Sql,
    castsKeys: boolean,
    covered: PlannedLoad['covered'],
  ): Promise<PlannedLoad[]> {
    const { entity, name } = search;
    const table = this.state.tables.get(entity);
    // The write may never need these rows, so asking for them must not be able to fail it.
    const isReadable =
      table !== undefined && entity.columns.every((field) => realColumn(table, field)?.readable);
    if (this.isCut || name === undefined || !isReadable) return this.cut();
    const planned = new PlannedLoad(
      search,
      await rowLoad(this.state, search, this.limit, picked),
      covered,
      castsKeys,
      search.by!.some((field) => realColumn(table, field)?.leadsIndex),
    );
    this.loads.push(planned);
    return [planned];
  }

  private cut(): PlannedLoad[] {
    this.isCut = true;
    return [];
  }

  /** The type in which keys travel, if the server and we are sure to agree on which are equal. */
  private castFor(entity: Entity, field: Field, parents: Parents): string | undefined {
    const real = realColumn(this.state.tables.get(entity), field);
    const kind = kindOf(field);
    const isLoaded = parents.loads.every(({ load }) => load.fields.includes(parents.field));
    return real && kind && isLoaded && kind === kindOf(parents.field) ? castOf(real) : undefined;
  }

  private isAmong(value: Sql, { loads, field, only, except }: Parents, type: string, isIndexed = false): Sql {
    const isIn = (key: Sql, rows: readonly Row[]) =>
      sql`${key} = ANY (${listText(
        field.type,
        rows.map((row) => row[field.name] ?? null).filter((value) => value !== null),
      )})`;
    const where = (key: Sql) =>
      and([sql`${key} IS NOT NULL`, only && isIn(key, only), except && sql`NOT ${isIn(key, except)}`]);
    const lists = loads.map((load) =>
      this.passKeys(load, { position: load.load.fields.indexOf(field), where }).keys(type),
    );
    const keys = join(lists, ' || ');
    // Without an index, comparing with a list takes quadratic time, and a join does not.
    return isIndexed
      ? sql`${value} = ANY ((SELECT ${keys})::${raw(type)}[])`
      : sql`(${value} IN (SELECT unnest(${keys})))`;
  }

  private passKeys(load: PlannedLoad, cell: Omit<PassedCell, 'to'>): PassedKeys {
    const to = this.state.pending.newConfirmation();
    load.passed.push(extend(cell, { to }));
    return to;
  }
}

function kindOf({ type }: Field): string | undefined {
  if (type.custom || (type.kind === 'text' && (type.fold || type.caseless || type.padded))) return undefined;
  if (type.kind === 'bigint') return 'integer';
  return ['integer', 'uuid', 'text'].includes(type.kind) ? type.kind : undefined;
}

/** The values that the server was handed. */
function valuesOf({ loads, field, only, except }: Parents): Set<Identity | undefined> {
  const [kept, dropped] = [only, except].map(
    (rows) => rows && new Set(rows.map((row) => rowIdentity([field], row))),
  );
  const values = new Set<Identity | undefined>();
  for (const { load, found } of loads) {
    const position = load.fields.indexOf(field);
    for (const cells of found) {
      const value = cells[position] === null ? undefined : identityOf(field.type, cells[position]);
      if (value !== undefined && (kept?.has(value) ?? true) && !dropped?.has(value)) values.add(value);
    }
  }
  return values;
}

import type { ForeignKey, KeyedRelation, Row } from '../../catalog/entity.js';
import { rowReader } from '../../query/load/select-list.js';
import type { Cells } from '../../sql/send.js';
import { type Identity, rowIdentity } from '../../sql/values/compare-values.js';
import { isCutShort } from './load-bytes.js';
import type { RowLoad, RowSearch } from './row-search.js';

export interface LoadedRows extends Omit<RowLoad, 'statements'> {
  readonly found: readonly Cells[];
}

/** The answer to a search for more rows than any one stage may ask for. */
export interface PrefetchedRows extends LoadedRows {
  readonly search: RowSearch;
  /** The values of `by` for which `found` has every row. */
  readonly covered: ReadonlySet<Identity | undefined>;
}

/** By the key of a parent, the highest position among its rows that the caller cannot see. */
export type LastPositions = ReadonlyMap<Identity | undefined, number>;

/** What was loaded ahead, in the first pipeline of a write. A stage that finds its rows here sends nothing. */
export class Prefetched {
  private loads: PrefetchedRows[] = [];
  private readonly targets = new Map<ForeignKey, (row: Row) => boolean>();
  private readonly positions = new Map<KeyedRelation, { parents: readonly Row[]; last: LastPositions }>();

  add(rows: PrefetchedRows): void {
    if (!isCutShort(rows.meter, rows.found)) this.loads.push(rows);
  }

  rowsOf({ name, entity, by, among, lock }: RowSearch): LoadedRows | undefined {
    if (name === undefined || !by || !among) return undefined;
    const candidates = this.loads.filter(
      ({ search }) =>
        search.name === name &&
        search.entity === entity &&
        search.lock === lock &&
        search.by!.length === by.length &&
        search.by!.every((field, index) => field === by[index]),
    );
    if (candidates.length === 0) return undefined;
    const wanted = new Set(among.map((row) => rowIdentity(by, row)));
    wanted.delete(undefined);
    const load = candidates.find(({ covered }) => [...wanted].every((identity) => covered.has(identity)));
    if (!load || load.covered.size === wanted.size) return load;
    const readBy = rowReader(by, load.fields);
    return { ...load, found: load.found.filter((cells) => wanted.has(rowIdentity(by, readBy(cells)))) };
  }

  addTargets(key: ForeignKey, isSeen: (row: Row) => boolean): void {
    this.targets.set(key, isSeen);
  }

  /** Whether the row's foreign key is known to name a target that the caller may refer to. */
  sawTarget(key: ForeignKey, row: Row): boolean {
    return this.targets.get(key)?.(row) ?? false;
  }

  addHiddenPositions(relation: KeyedRelation, parents: readonly Row[], last: LastPositions): void {
    this.positions.set(relation, { parents, last });
  }

  hiddenPositionsOf(relation: KeyedRelation, parents: readonly Row[]): LastPositions | undefined {
    const prefetched = this.positions.get(relation);
    const keyOf = (row: Row) => rowIdentity([relation.sourceField], row);
    const covered = new Set(prefetched?.parents.map(keyOf)).add(undefined);
    return parents.every((row) => covered.has(keyOf(row))) ? prefetched?.last : undefined;
  }

  /** Once hooks and statements run, the rows may no longer be so. */
  forget(): void {
    this.loads = [];
    this.targets.clear();
    this.positions.clear();
  }
}

import type { Entity, Field } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { append, NONE } from '../../collections/lists.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { Entry } from '../state/entry.js';
import { loadRows, nameable } from '../state/load-rows.js';
import type { RowSearch } from '../state/row-search.js';
import type { WriteState } from '../state/write-state.js';

export interface Lookup {
  readonly entity: Entity;
  /** The sets of fields that can identify a row, best first. An entry is looked for by the first that it has in full. */
  readonly identifiers: readonly (readonly Field[])[];
  /** The entries that are identified in another way than these are not looked for. */
  readonly only?: readonly (readonly Field[])[];
  readonly lock: boolean;
  readonly where?: RowSearch['where'];
  /** As in a `RowSearch`. */
  readonly name?: string;
  readonly locksFirst?: RowSearch['locksFirst'];
}

/** Finds the stored rows that entries name, wherever those rows are. They come in key order. */
export async function findNamed(
  state: WriteState,
  entries: readonly Entry[],
  lookup: Lookup,
): Promise<Map<Entry, Change>> {
  const found = new Map<Entry, Change>();
  for (const { search, by, group } of namedSearches(entries, lookup)) {
    const { changes } = await loadRows(state, search);
    if (changes.length === 0) continue;
    const named = groupBy(group, ({ known }) => rowIdentity(by, known));
    for (const change of changes) {
      for (const entry of named.get(rowIdentity(by, change.stored!)) ?? NONE) {
        if (found.has(entry) && found.get(entry) !== change) throw ambiguous(state, entry, by);
        found.set(entry, change);
      }
    }
  }
  return found;
}

/** One search for each way in which some of the entries name their rows. */
export function namedSearches(
  entries: readonly Entry[],
  lookup: Lookup,
): { search: RowSearch; by: readonly Field[]; group: Entry[] }[] {
  const { entity, lock, name, locksFirst, where = nameable(entity) } = lookup;
  const groups = groupBy(entries, (entry) => identifierOf(entry, lookup));
  return [...new Set(lookup.only ?? lookup.identifiers)].flatMap((by) => {
    const group = groups.get(by);
    if (!group) return [];
    const among = [...new Map(group.map(({ known }) => [rowIdentity(by, known), known])).values()];
    return { search: { entity, by, among, where, lock, name, locksFirst }, by, group };
  });
}

/** Finds children by their keys, under whichever parent. */
export function keyLookup(entity: Entity): Lookup {
  return { entity, identifiers: [entity.key], lock: true, name: 'by key' };
}

export function identifierOf(
  { known }: Entry,
  { identifiers }: Pick<Lookup, 'identifiers'>,
): readonly Field[] | undefined {
  return identifiers.find((fields) => rowIdentity(fields, known) !== undefined);
}

/** What tells a new row from others: its key, or else the values it was looked for by. */
export function newIdentity(entry: Entry, by: readonly Field[] | undefined): string | number | undefined {
  if (!by) return undefined;
  const identity = rowIdentity(by, entry.known)!;
  return by === entry.entity.key ? identity : `\0${by.map(({ name }) => name).join()}\0${identity}`;
}

/** Whether the caller is the one who makes this entity's keys, so that an unknown key means a new row. */
export function keyIsClientMade(state: WriteState, entity: Entity): boolean {
  const view = state.caller.view(entity);
  const isOwn = (field: Field) => !entity.foreignKeys.some((key) => key.field === field);
  return entity.key.every(
    (field) =>
      !field.generated &&
      (view.of(field).input === 'write' ||
        !isOwn(field) ||
        state.caller.assigned(entity, 'create')?.[field.name] !== undefined),
  );
}

export function bind(entry: Entry, change: Change): void {
  entry.change = change;
  entry.isBound = true;
  change.entries = append(change.entries, entry);
}

export function notFound(state: WriteState, entry: Entry): Error {
  return state.failure('not_found', entry.pointer, `There is no such ${entry.entity.name}.`);
}

/** Reports the entries of one list that name a row which an earlier one already named. */
export function reportDuplicates(state: WriteState, entries: readonly Entry[]): void {
  if (entries.every((entry) => entry.change?.entries[0] === entry)) return;
  const first = new Map<Change, Entry>();
  for (const entry of entries) {
    if (!entry.change) continue;
    const earlier = first.get(entry.change);
    if (earlier)
      state.report(
        entry.pointer,
        'duplicate_key',
        `The same ${entry.entity.name} is already at ${earlier.pointer}.`,
      );
    else first.set(entry.change, entry);
  }
}

/** Picking one of several rows would change a row that nobody chose. */
export function ambiguous(state: WriteState, entry: Entry, by: readonly Field[]): Error {
  const view = state.caller.view(entry.entity);
  const names = by.filter((field) => view.of(field).readable).map((field) => view.of(field).name);
  const message = `Its ${names.join(' and ') || 'values'} cannot tell one ${entry.entity.name} from another. Name the row by its key.`;
  state.report(entry.pointer, 'ambiguous_match', message);
  return state.invalid();
}

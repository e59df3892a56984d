import type { Field } from '../catalog/entity.js';
import { pointerTo } from '../errors/pointer.js';
import { rowIdentity } from '../sql/values/compare-values.js';
import type { Entry } from './entry.js';
import {
  bind,
  findNamed,
  identifierOf,
  keyIsClientMade,
  newIdentity,
  notFound,
  reportDuplicates,
} from './match-named.js';
import type { WriteState } from './write-state.js';

export type WriteMode = 'insert' | 'update' | 'upsert';

/** Finds and locks the roots. Holding a root is what keeps two writes of one document from mixing. */
export async function matchRoots(
  state: WriteState,
  entries: readonly Entry[],
  mode: WriteMode,
  matchBy: readonly Field[],
): Promise<void> {
  const { root: entity, caller } = state;
  const lookup = { entity, identifiers: [entity.key, matchBy], lock: true };
  const found = await findNamed(state, mode === 'insert' ? [] : entries, lookup);

  for (const entry of entries) {
    const by = identifierOf(entry, lookup);
    let change = found.get(entry);
    if (!change) {
      if (mode === 'update') throw by ? notFound(state, entry) : missingKey(state, entry);
      // Server code may import rows with their keys. A caller could use up values that the sequence has yet to give.
      if (by === entity.key && !caller.trusted && !keyIsClientMade(state, entity)) {
        if (mode === 'upsert') throw notFound(state, entry);
        refuseGivenKey(state, entry);
      }
      const identity = mode === 'insert' ? rowIdentity(entity.key, entry.known) : newIdentity(entry, by);
      change = state.created(entity, identity, entry.instance);
      if (mode === 'upsert') change.sought = identity?.toString();
    }
    bind(entry, change);
  }
  reportDuplicates(state, entries);
}

export function refuseGivenKey(state: WriteState, entry: Entry): void {
  const view = state.caller.view(entry.entity);
  for (const field of entry.entity.key) {
    const { name, input } = view.of(field);
    if (field.generated && input === 'write') {
      state.report(
        pointerTo(entry.pointer, name),
        'generated_key',
        'The database makes this key. Leave it out of a new row.',
      );
    }
  }
}

function missingKey(state: WriteState, entry: Entry): Error {
  const view = state.caller.view(entry.entity);
  const missing = entry.entity.key.find((field) => rowIdentity([field], entry.known) === undefined);
  const pointer =
    missing && view.of(missing).readable ? pointerTo(entry.pointer, view.of(missing).name) : entry.pointer;
  return state.failure('invalid_key', pointer, `An update needs the key of the ${entry.entity.name}.`);
}

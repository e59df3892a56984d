import type { Field } from '../../catalog/entity.js';
import { asKey } from '../../catalog/field-type.js';
import { microsecondsOf } from '../../sql/values/microseconds.js';
import { parseTimestamp } from '../../sql/values/parse-dates.js';
import type { Change } from '../state/change.js';
import type { Entry } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';
import { findNamed, identifierOf, type Lookup } from './match-named.js';

/**
 * Any timestamp can be in a call's `matchBy`, also one that is written only to the millisecond. A row that something
 * else has stored can hold more, and is found here by all the digits that were sent.
 */
export async function findByMicroseconds(
  state: WriteState,
  entries: readonly Entry[],
  lookup: Lookup,
  matchBy: readonly Field[],
): Promise<Map<Entry, Change>> {
  const cut = matchBy.filter(losesMicroseconds);
  const originals = new Map<Entry, Entry>();
  for (const entry of entries) {
    if (identifierOf(entry, lookup) !== matchBy) continue;
    const known = { ...entry.known };
    let isFiner = false;
    for (const { name } of cut) {
      const sent = parseTimestamp(entry.given[name], !state.caller.trusted, true);
      if (microsecondsOf(sent) === 0 || Number(sent) !== Number(known[name])) continue;
      known[name] = sent;
      isFiner = true;
    }
    if (isFiner) originals.set(Object.create(entry, { known: { value: known } }) as Entry, entry);
  }
  const precise = matchBy.map((field) =>
    cut.includes(field) ? { ...field, type: asKey(field.type) } : field,
  );
  const found = await findNamed(state, [...originals.keys()], { ...lookup, identifiers: [precise] });
  return new Map(Array.from(found, ([copy, change]) => [originals.get(copy)!, change]));
}

export function losesMicroseconds({ type }: Field): boolean {
  return type.kind === 'timestamp' && !type.exact && !type.rounding;
}

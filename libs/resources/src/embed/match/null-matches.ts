import type { Entity, Field, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { hasHook } from '../../sequelize/hooks.js';
import { and, column, sql } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { Entry } from '../state/entry.js';
import { loadRows, nameable } from '../state/load-rows.js';
import type { WriteState } from '../state/write-state.js';
import { ambiguous, type Lookup } from './match-named.js';
import { hasEqualNulls } from './unique-over.js';

/** Whether an entry was meant to be found by these fields, but has a null among them. A part left out counts as null. */
function hasNullPart({ known }: Entry, by: readonly Field[]): boolean {
  return rowIdentity(by, known) === undefined && by.some(({ name }) => known[name] !== undefined);
}

/** Equal for rows that have the same values and the same nulls. */
export function identityWithNulls(by: readonly Field[], row: Row): string {
  return JSON.stringify(by.map((field) => rowIdentity([field], row) ?? null));
}

/** Whether an index says that an entry's nulls name a row. A part that is left out may yet get a default. */
export function nullsNameRow(
  state: WriteState,
  entity: Entity,
  { known }: Entry,
  by: readonly Field[],
): boolean {
  const nulls = by.filter(({ name }) => (known[name] ?? null) === null);
  const isOpen = (field: Field) =>
    known[field.name] === undefined && (field.hasDefault || field.filledByDatabase);
  return !nulls.some(isOpen) && hasEqualNulls(state, entity, nulls);
}

/**
 * In the database no null equals another, so a null names no row. An entry with one is a new row, unless a row with
 * the same values exists: it might mean that one, and guessing would either duplicate it or overwrite a stranger.
 * Under `NULLS NOT DISTINCT` it does mean that row. Returns the rows of such entries, stored or new.
 */
export async function matchNulls(
  state: WriteState,
  entries: readonly Entry[],
  { entity, lock, where = nameable(entity) }: Lookup,
  by: readonly Field[],
): Promise<Map<Entry, Change>> {
  const matched = new Map<Entry, Change>();
  const withNulls = entries.filter((entry) => hasNullPart(entry, by));
  const isNull = ({ known }: Entry, { name }: Field) => (known[name] ?? null) === null;
  const patterns = groupBy(withNulls, (entry) => by.map((field) => isNull(entry, field)).join());
  for (const group of patterns.values()) {
    const [nulls, present] = [true, false].map((wanted) =>
      by.filter((field) => isNull(group[0]!, field) === wanted),
    ) as [Field[], Field[]];
    const isNamed = group.every((entry) => nullsNameRow(state, entity, entry, by));
    const { changes: twins } = await loadRows(state, {
      entity,
      ...(present.length > 0 && { by: present, among: group.map(({ known }) => known) }),
      where: (rules, alias) =>
        and([...nulls.map((field) => sql`${column(alias, field)} IS NULL`), where(rules, alias)]),
      // A hook may take the first one out.
      most: isNamed || hasHook(entity.model, 'afterFind') ? undefined : 1,
      lock: isNamed && lock,
    });
    const seen = groupBy(twins, ({ stored }) => identityWithNulls(by, stored!));
    for (const entry of group) {
      const identity = identityWithNulls(by, entry.known);
      const [twin, other] = seen.get(identity) ?? [];
      if (isNamed ? other : seen.has(identity)) throw ambiguous(state, entry, by);
      if (!isNamed) seen.set(identity, []);
      else if (twin ?? entry.expect !== 'attached') matched.set(entry, twin ?? newRow(state, entry, by));
    }
  }
  return matched;
}

function newRow(state: WriteState, { entity, known, instance }: Entry, by: readonly Field[]): Change {
  const identity = `\0${by.map(({ name }) => name).join()}\0${identityWithNulls(by, known)}`;
  const change = state.created(entity, identity, instance?.isNewRecord ? instance : undefined);
  change.missedIdentity = identity;
  return change;
}

import type { Field, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { hasHook } from '../../sequelize/hooks.js';
import { and, column, sql } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Entry } from '../state/entry.js';
import { loadRows, nameable } from '../state/load-rows.js';
import type { WriteState } from '../state/write-state.js';
import { ambiguous, type Lookup } from './match-named.js';

/** Whether an entry was meant to be found by these fields, but has a null among them. A part left out counts as null. */
function hasNullPart({ known }: Entry, by: readonly Field[]): boolean {
  return rowIdentity(by, known) === undefined && by.some(({ name }) => known[name] !== undefined);
}

/** Equal for rows that have the same values and the same nulls. */
export function identityWithNulls(by: readonly Field[], row: Row): string {
  return JSON.stringify(by.map((field) => rowIdentity([field], row) ?? null));
}

/**
 * In the database no null equals another, so a null names no row. An entry with one is a new row, unless a row with
 * the same values exists: it might mean that one, and guessing would either duplicate it or overwrite a stranger.
 */
export async function refuseNullTwins(
  state: WriteState,
  entries: readonly Entry[],
  { entity, where = nameable(entity) }: Pick<Lookup, 'entity' | 'where'>,
  by: readonly Field[],
): Promise<void> {
  const withNulls = entries.filter((entry) => hasNullPart(entry, by));
  const isNull = ({ known }: Entry, { name }: Field) => (known[name] ?? null) === null;
  const patterns = groupBy(withNulls, (entry) => by.map((field) => isNull(entry, field)).join());
  for (const group of patterns.values()) {
    const [nulls, present] = [true, false].map((wanted) =>
      by.filter((field) => isNull(group[0]!, field) === wanted),
    ) as [Field[], Field[]];
    const { changes: twins } = await loadRows(state, {
      entity,
      ...(present.length > 0 && { by: present, among: group.map(({ known }) => known) }),
      where: (rules, alias) =>
        and([...nulls.map((field) => sql`${column(alias, field)} IS NULL`), where(rules, alias)]),
      // A hook may take the first one out.
      most: hasHook(entity.model, 'afterFind') ? undefined : 1,
      lock: false,
    });
    const seen = new Set(twins.map(({ stored }) => identityWithNulls(by, stored!)));
    for (const entry of group) {
      const identity = identityWithNulls(by, entry.known);
      if (seen.has(identity)) throw ambiguous(state, entry, by);
      seen.add(identity);
    }
  }
}

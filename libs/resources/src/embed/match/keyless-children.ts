import type { Field, OwnedRelation } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { NONE } from '../../collections/lists.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { Entry, RelationInput } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';
import { ambiguous } from './match-named.js';
import { identityWithNulls, nullsNameRow } from './null-matches.js';

/** Finds the children of one parent for entries that come without a key: by `matchBy`, or as the has-one that exists. */
export class KeylessChildren {
  /** Without the key to the parent, which all of them share. */
  private readonly by: readonly Field[];
  private index: Map<string, Change[]> | undefined;

  constructor(
    private readonly state: WriteState,
    private readonly relation: OwnedRelation,
    parentKey: unknown,
    private readonly siblings: readonly Change[],
  ) {
    const { target, targetField, matchBy } = relation;
    // Under a parent whose key is yet to be made, the rest of a composite key tells the children apart.
    const by = parentKey === undefined && target.key.includes(targetField) ? target.key : matchBy;
    this.by = by.includes(targetField) ? by.filter((field) => field !== targetField) : by;
  }

  find(list: RelationInput, entry: Entry): Change | undefined {
    const { relation, by, state } = this;
    if (!relation.many) return this.siblings[0];
    if (by.length === 0 || by.every(({ name }) => entry.known[name] === undefined)) return undefined;

    const twins = this.twinsOf(entry);
    if (this.namesChild(entry)) {
      if (twins.length > 1) throw ambiguous(state, entry, by);
      return twins[0];
    }
    // A null names no row, so the entry is a new one. Beside a twin that stays, that may be an unwanted copy.
    const keepsOthers = list.partial || list.orphans === 'keep';
    if (keepsOthers && twins.length > 0) throw ambiguous(state, entry, by);
    // A list that replaces the stored one keeps a lone twin, which it would otherwise delete and create again.
    const hasValue = by.some(({ name }) => (entry.known[name] ?? null) !== null);
    return hasValue && twins.length === 1 && twins[0]!.entries.length === 0 ? twins[0] : undefined;
  }

  /** Lets a later entry with the same values find this new child. */
  add(entry: Entry, child: Change): void {
    if (this.by.length > 0 && this.namesChild(entry) && this.twinsOf(entry).length === 0)
      this.index!.set(identityWithNulls(this.by, entry.known), [child]);
  }

  private namesChild(entry: Entry): boolean {
    const { state, relation, by } = this;
    return rowIdentity(by, entry.known) !== undefined || nullsNameRow(state, relation.target, entry, by);
  }

  private twinsOf({ known }: Entry): readonly Change[] {
    this.index ??= groupBy(this.siblings, ({ stored }) => identityWithNulls(this.by, stored!));
    return this.index.get(identityWithNulls(this.by, known)) ?? NONE;
  }
}

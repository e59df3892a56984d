import type { KeyedRelation } from '../../catalog/entity.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { isSame } from '../state/change.js';
import type { Entry } from '../state/entry.js';
import { isTypeMarker } from '../state/holder.js';
import { normalized } from '../state/own-values.js';
import type { WriteState } from '../state/write-state.js';

/** Gives an entry's row the values of its association's scope, without which it would not be in that relation. */
export function assignScope(state: WriteState, relation: KeyedRelation, entry: Entry): void {
  const row = entry.change;
  if (!relation.scope || !row || row.fate === 'deleted') return;
  if (row.stored && relation.kind !== 'owned' && !entry.isBound) return;
  for (const [name, scoped] of Object.entries(relation.scope.values)) {
    const field = row.entity.fields.get(name);
    if (!field) continue;
    const value = normalized(state, row, field, scoped);
    const isEdited = row.dirty.includes(field) && !isSame(field.type, row.row[name], value);
    if (
      isEdited &&
      rowIdentity(row.entity.key, entry.known) !== undefined &&
      !isTypeMarker(relation, field)
    ) {
      const message = `This value would take the ${row.entity.name} out of the relation that it is sent in.`;
      state.reportField(row, field, 'conflicting_values', message);
    } else {
      row.impose(field, value);
    }
  }
}

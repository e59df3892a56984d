import type { Field } from '../../catalog/entity.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

export const REQUIRED = 'A value is required.';

export function checkRequired(state: WriteState, change: Change, required: readonly Field[]): void {
  const { row, stored, dirty, entity } = change;
  for (const field of required) {
    const value = row[field.name];
    if ((value !== null && value !== undefined) || (stored && !dirty.includes(field))) continue;
    // Sequelize leaves a missing key to a `beforeCreate` hook or to the database.
    const isLeftOpen =
      !stored && entity.key.includes(field) && entity.model.getAttributes()[field.name]!.allowNull !== false;
    if (
      !isLeftOpen &&
      !change.leavesToDatabase(field) &&
      !change.awaits(field) &&
      !state.isRefused(change, field)
    )
      state.reportField(change, field, 'required', REQUIRED);
  }
}

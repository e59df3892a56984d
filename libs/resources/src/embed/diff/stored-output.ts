// What a read shows a caller of a stored row. Input is compared with that, and an increment starts from it.
import type { EntityView, FieldMember } from '../../access/entity-view.js';
import type { Field, Row } from '../../catalog/entity.js';
import { selects } from '../../query/plan/named-scopes.js';
import { instanceOver } from '../../sequelize/instances.js';
import { sameJson } from '../../sql/values/compare-values.js';
import { copyValue } from '../../sql/values/copy-value.js';
import type { Change, RowSource } from '../state/change.js';
import { maskedOutput } from '../state/compare-output.js';
import type { WriteState } from '../state/write-state.js';

/** The caller's view of an entry's row, without what a named scope leaves out there. */
export function viewAt({ caller, rootScope }: WriteState, { entity }: Change, entry: RowSource): EntityView {
  const view = caller.view(entity);
  const scope = rootScope && !caller.trusted ? entry.scopeUnder(rootScope) : undefined;
  if (!scope?.attributes) return view;
  const isLeftOut = (field: Field) =>
    !selects(scope, field) && !entity.key.includes(field) && field !== entity.version;
  return view.concealing(view.fields.flatMap(({ field }) => (isLeftOut(field) ? field.name : [])));
}

/** A field's value by its getter, which may throw. */
export function valueIn({ entity, stored }: Change, row: Row, field: Field): unknown {
  return field.hasGetter
    ? instanceOver(entity.model, copyValue(row), stored).get(field.name)
    : row[field.name];
}

/** What a schema's function shows in the place of a stored field, if anything. */
export function maskOver({ caller }: WriteState, change: Change, member: FieldMember): unknown {
  const { entity, stored, shown } = change;
  return maskedOutput(
    caller,
    entity,
    member,
    () => shown ?? (instanceOver(entity.model, copyValue(stored!), stored).get() as Row),
  );
}

/** Whether the caller is shown nothing of a stored value, or something else in its place. */
export function isSecret({ caller }: WriteState, change: Change, member: FieldMember): boolean {
  const { field, readable, mask } = member;
  if (caller.trusted) return false;
  return (
    !readable || mask !== undefined || typeof field.rules.format === 'function' || isAltered(change, field)
  );
}

/** Whether an `afterFind` hook changes or removes the value. */
function isAltered(change: Change, field: Field): boolean {
  const { shown, stored } = change;
  if (!shown || field.virtual) return false;
  try {
    return !sameJson(shown[field.name], valueIn(change, stored!, field));
  } catch {
    return true;
  }
}

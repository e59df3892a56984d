import type { EntityView, FieldMember } from './entity-view.js';

/** Whether a getter, a format or a computed key of its name stands between a stored value and what the view shows. */
export function mayBeMasked(view: EntityView, { field, present, name }: FieldMember): boolean {
  return field.hasGetter || present !== undefined || view.computes(name);
}

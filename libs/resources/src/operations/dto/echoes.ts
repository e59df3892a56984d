import { PARTIAL } from '../../query/partial.js';
import { countName } from '../../query/plan/read-plan.js';
import type { RowPlace } from './document-rows.js';

/** Whether `name` is something that a response holds and no DTO declares, so that what GET gave can be written back. */
export function isEcho({ view, via, depth }: RowPlace, name: string, isUpdate: boolean): boolean {
  const member = view.byName.get(name);
  if (!member) {
    const isCount = view.relations.some((list) => list.relation.many && name === countName(list.name));
    return name === PARTIAL || isCount || view.computes(name);
  }
  const { field, input } = member;
  if (input === 'ignore') return true;
  if (!isUpdate || !field) return false;
  if (field === view.entity.version || (via?.kind === 'owned' && field === via.targetField)) return true;
  // A nested key that could choose a row outside this parent is the DTO's to allow.
  const isOwnChild = via?.kind === 'owned' && !via.adopt && field.generated;
  return view.entity.key.includes(field) && (depth === 0 || isOwnChild);
}

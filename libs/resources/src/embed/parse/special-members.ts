import { Model } from 'sequelize';
import type { Caller } from '../../access/caller.js';
import type { EntityView, Member } from '../../access/entity-view.js';
import type { Entity, Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { unknownName } from '../../errors/suggest.js';
import { aggregatesOf } from '../../query/assemble/totals.js';
import { PARTIAL } from '../../query/partial.js';
import { countName } from '../../query/plan/read-plan.js';
import { isRecord } from '../../sql/values/misfit.js';
import type { Entry } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';

/** Keys that reads add, so a document that was read can be written back. */
export function isOutputOnly(view: EntityView, row: Row, name: string): boolean {
  return (
    view.computes(name) ||
    (aggregatesOf(row)?.some((total) => total.name === name) ?? false) ||
    view.relations.some(
      (member) =>
        member.relation.many && (name === countName(member.name) || name === countName(member.property)),
    )
  );
}

/** The relations that an object names in `$partial`. Passing over a misspelt one would delete the rows that it spares. */
export function partialMembers(state: WriteState, entry: Entry, names: unknown): readonly Member[] {
  const view = state.caller.view(entry.entity);
  const pointer = pointerTo(entry.pointer, PARTIAL);
  return [names ?? []].flat().flatMap((name: unknown) => {
    const member = typeof name === 'string' ? state.caller.member(view, name) : undefined;
    if (member?.relation) return member;
    const known = view.relations.map((relation) => relation.name);
    if (typeof name === 'string')
      state.report(pointer, 'unknown_field', unknownName('relation', name, known));
    else state.report(pointer, 'invalid_shape', 'Expected a list of relation names.');
    return [];
  });
}

/** Whether a value is an object such as `{ id: null }`. */
export function holdsOnlyNullKey(caller: Caller, entity: Entity, value: unknown): boolean {
  if (!isRecord(value) || value instanceof Model) return false;
  const names = Object.keys(value);
  return (
    names.length > 0 &&
    names.every((name) => {
      const field = value[name] === null && caller.member(caller.view(entity), name)?.field;
      return field && entity.key.includes(field);
    })
  );
}

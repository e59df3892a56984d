// Nesting writes columns that a document does not name: the key to the parent, a position, and an association's scope.
// Their field rules hold all the same. `hidden` and `readOnly` leave a column to the server, which speaks for itself
// where it has declared the relation to be part of a document.
import type { Entity, Field } from '../catalog/entity.js';
import type { Caller } from './caller.js';

export interface ImpliedWrite {
  readonly entity: Entity;
  readonly field: Field;
  /** The relation is embedded, or named among those that the write may touch. */
  readonly isDeclared: boolean;
}

/** The key to a parent, or the type beside a polymorphic one. `isMove` is for a row that is stored already. */
export function maySetParent(
  caller: Caller,
  { entity, field, isDeclared }: ImpliedWrite,
  isMove: boolean,
): boolean {
  const twins = [...entity.relations.values()].filter(
    (relation) => relation.kind === 'belongsTo' && relation.sourceField === field,
  );
  const rules = [field, ...twins].map((member) => member.rules);
  const holdsWriteTags = rules.every(({ writeTags }) => caller.holds(writeTags));
  if (!isMove) return holdsWriteTags || isDeclared;
  return (
    holdsWriteTags && holdsTags(caller, field) && (isDeclared || !rules.some(({ readOnly }) => readOnly))
  );
}

export function maySetScope(caller: Caller, { entity, field, isDeclared }: ImpliedWrite): boolean {
  return caller.view(entity).of(field).input === 'write' || (isDeclared && holdsTags(caller, field));
}

/** Without this right, rows can still be added at the end of a list, and removed. */
export function mayReorder(caller: Caller, { rules }: Field): boolean {
  return caller.holds(rules.writeTags);
}

function holdsTags(caller: Caller, { rules }: Field): boolean {
  return caller.holds(rules.writeTags ?? rules.tags);
}

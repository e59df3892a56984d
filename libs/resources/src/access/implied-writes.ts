import type { Entity, Field } from '../catalog/entity.js';
import type { Caller } from './caller.js';

/** Whether the caller holds the tags that a field asks of those who write it. */
export function mayPlace(caller: Caller, _entity: Entity, { rules }: Field): boolean {
  return caller.trusted || (rules.writeTags?.some((tag) => caller.context?.tags?.includes(tag)) ?? true);
}

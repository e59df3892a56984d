import { liveValue } from '../../query/rules/scope-sql.js';
import { parseValue } from '../../sql/values/parse-value.js';
import { type Change, isSame } from './change.js';

export function isSoftDeleted({ entity, stored }: Change): boolean {
  const { deletedAt } = entity;
  return (
    deletedAt !== undefined &&
    !isSame(deletedAt.type, stored![deletedAt.name], parseValue(deletedAt.type, liveValue(entity), false))
  );
}

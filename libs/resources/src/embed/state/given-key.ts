import type { Caller } from '../../access/caller.js';
import type { Field } from '../../catalog/entity.js';
import { isExpression } from '../../sequelize/query-generator.js';
import type { Entry } from './entry.js';
import { parseInput } from './parse-input.js';

/** The value that an entry gives a foreign key, by itself or through its belongs-to. */
export function givenKey(caller: Caller, { entity, given, known }: Entry, field: Field): unknown {
  const input = given[field.name];
  if (input === undefined || isExpression(input)) return known[field.name];
  return parseInput(caller, caller.view(entity).of(field), input);
}

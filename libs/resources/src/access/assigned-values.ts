import { columnNamed } from '../catalog/describe-relation.js';
import type { Entity, Row } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { isExpression } from '../sequelize/query-generator.js';
import { isRecord, Misfit } from '../sql/values/misfit.js';
import { parseValue } from '../sql/values/parse-value.js';

/** What a policy's `assign` returned, as values of the columns. */
export function assignedByPolicy(entity: Entity, values: unknown): Row {
  const place = `The policy of ${entity.name}`;
  if (!isRecord(values)) throw declarationError(place, '`assign` must return an object, synchronously.');
  return parseAssigned(entity, values, place, '`assign`');
}

/** What a controller put in `request.assigned`, as values of the columns. */
export function assignedByRequest(entity: Entity, values: Row): Row {
  return parseAssigned(entity, values, 'request.assigned', 'The handler');
}

function parseAssigned(entity: Entity, values: Row, place: string, giver: string): Row {
  const entries = Object.entries(values).map(([name, given]): [string, unknown] => {
    const { type } = columnNamed(entity, name, place);
    if (isExpression(given)) return [name, given];
    const value = given === undefined ? new Misfit('It is undefined.') : parseValue(type, given, false);
    if (value instanceof Misfit)
      throw declarationError(place, `${giver} gave no usable "${name}". ${value.message}`);
    return [name, value];
  });
  return Object.fromEntries(entries);
}

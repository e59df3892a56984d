import { callOptionNames } from '../../access/access-options.js';
import type { Caller } from '../../access/caller.js';
import type { Entity, Row } from '../../catalog/entity.js';
import { errorAt } from '../../errors/resource-error.js';
import { isPlain } from '../../sql/values/copy-value.js';
import { asStored } from '../../sql/values/as-stored.js';
import { isRecord, Misfit } from '../../sql/values/misfit.js';
import { parseValue } from '../../sql/values/parse-value.js';
import { convertOperand } from '../filter/check-predicate.js';

const NO_PART_OF_A_KEY = [...callOptionNames, 'force', 'include', 'filter', 'lock'];

/** Reads a primary key given as its value, as its parts in order, or as an object that has them. */
export function parseKey(caller: Caller, entity: Entity, given: unknown): Row {
  const view = caller.view(entity);
  const refuse = (message: string) => errorAt('invalid_key', '', message);
  const { key } = entity;
  if (key.length === 0) throw refuse(`${entity.name} has no primary key.`);
  // A whole row may stand for its key, so other names are passed over.
  const misplaced =
    isPlain(given) &&
    NO_PART_OF_A_KEY.find(
      (name) => given[name] !== undefined && !view.byProperty.has(name) && !view.byName.has(name),
    );
  if (misplaced) throw refuse(`\`${misplaced}\` is no part of a key. Pass it in a later argument.`);

  const parts = isRecord(given)
    ? key.map((field) => given[field.name] ?? given[view.of(field).name])
    : Array.isArray(given)
      ? (given as unknown[])
      : [given];
  if (parts.length !== key.length || parts.some((part) => part === undefined || part === null)) {
    throw refuse(
      `The key of ${entity.name} has ${key.length === 1 ? 'one part' : `${key.length} parts`}, and needs a value for each.`,
    );
  }
  const parsed: Row = {};
  key.forEach((field, index) => {
    const { type } = field;
    const operand = convertOperand({ type, convert: view.of(field).convert }, parts[index], !caller.trusted);
    // An operand keeps a timestamp as text, but keys are compared with those of loaded rows.
    const value =
      type.kind === 'timestamp' && typeof operand === 'string' ? parseValue(type, operand, false) : operand;
    if (value instanceof Misfit) throw refuse(`The key of ${entity.name} is not valid. ${value.message}`);
    parsed[field.name] = asStored(type, value);
  });
  return parsed;
}

import { isDeepStrictEqual } from 'node:util';
import type { Type } from '@nestjs/common';
import type { Instantiate } from '../../access/transformer/instantiate.js';
import type { Row } from '../../catalog/entity.js';
import { isPlain } from '../../sql/values/copy-value.js';
import type { DtoObject } from './dto-objects.js';

/** Takes out what a class filled in by itself. On a stored row it would overwrite a value that the caller left alone. */
export function dropDefaults(objects: readonly DtoObject[], instantiate: Instantiate): void {
  const blanks = new Map<unknown, Row>();
  for (const { sent, made, isValue } of objects) {
    const dto = made.constructor as Type<object>;
    // A column's value is replaced whole, so it keeps its defaults.
    if (isValue || isPlain(made)) continue;
    if (!blanks.has(dto)) blanks.set(dto, blankOf(dto, instantiate));
    // A setter, or a property that is exposed under another name, stores what was sent somewhere else.
    const movesValues = Object.keys(sent).some((name) => !Object.hasOwn(made, name));
    for (const [name, byDefault] of Object.entries(blanks.get(dto)!)) {
      if (byDefault === undefined || sent[name] !== undefined) continue;
      if (!movesValues || isDeepStrictEqual(made[name], byDefault)) delete made[name];
    }
  }
}

/** Whether an object of a POST is sure to become a new row. */
export function isCertainlyNew({ parent, place, sent }: DtoObject): boolean {
  if (!parent) return true;
  if (!isCertainlyNew(parent)) return false;
  if (!place?.via) return true;
  const { via, view } = place;
  const isNamed = view.entity.key.some((field) => (sent[view.of(field).name] ?? null) !== null);
  return via.kind === 'owned'
    ? !(via.adopt && isNamed)
    : !isNamed && via.kind !== 'custom' && via.matchBy.length === 0;
}

export function blankOf(dto: Type<object>, instantiate: Instantiate): Row {
  try {
    return instantiate(dto, {});
  } catch {
    // A transform counts on other values being there.
    return new dto() as Row;
  }
}

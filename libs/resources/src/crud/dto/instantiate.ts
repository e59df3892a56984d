import type { Type } from '@nestjs/common';
import type { Row } from '../../catalog/entity.js';
import { isPlain } from '../../sql/values/copy-value.js';
import { isRecord } from '../../sql/values/misfit.js';

export type Instantiate = (dto: Type<object>, values: Row) => Row;

/** No key that can be stored starts with NUL. */
const MASK = '\0key ';

/** With class-transformer installed, `@Type` and `@Transform` apply. */
export async function instantiator(): Promise<Instantiate> {
  const transformer = await import('class-transformer').catch(() => undefined);
  if (!transformer)
    return (dto, values) =>
      Object.defineProperties(new dto(), Object.getOwnPropertyDescriptors(values)) as Row;
  return (dto, values) => {
    const made = transformer.plainToInstance(dto, masked(values)) as Row;
    unmask(made, new Set());
    return made;
  };
}

/** In a JSON value, class-transformer would drop a key such as `valueOf`, and fail on `constructor`. */
function masked(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(masked);
  if (!isPlain(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, held]) => [
      name in Object.prototype ? MASK + name : name,
      masked(held),
    ]),
  );
}

/** An instance of a DTO does not get such a key back, since class-validator goes by its `constructor`. */
function unmask(value: unknown, seen: Set<unknown>): void {
  if ((!Array.isArray(value) && !isRecord(value)) || seen.has(value)) return;
  seen.add(value);
  for (const [name, held] of Object.entries(value)) {
    unmask(held, seen);
    if (!name.startsWith(MASK)) continue;
    Reflect.deleteProperty(value, name);
    const property = { value: held as unknown, enumerable: true, writable: true, configurable: true };
    if (isPlain(value)) Object.defineProperty(value, name.slice(MASK.length), property);
  }
}

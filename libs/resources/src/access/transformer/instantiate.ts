import type { Type } from '@nestjs/common';
import type { Row } from '../../catalog/entity.js';
import { isPlain } from '../../sql/values/copy-value.js';
import { isRecord } from '../../sql/values/misfit.js';
import { loadTransformer } from './load-transformer.js';

export type Instantiate = (dto: Type<object>, values: Row) => Row;

/** No key that can be stored starts with NUL. */
const MASK = '\0key ';

/** With class-transformer installed, `@Type` and `@Transform` apply. */
export async function instantiator(): Promise<Instantiate> {
  const transformer = await loadTransformer();
  if (!transformer)
    return (dto, values) =>
      Object.defineProperties(new dto(), Object.getOwnPropertyDescriptors(values)) as Row;
  return (dto, values) => {
    const made = transformer.plainToInstance(dto, masked(values) as Row) as Row;
    unmask(made, new Set());
    return made;
  };
}

/**
 * What a model's `@Type` or `@Transform` makes of one member of a row, or undefined if it throws.
 * `dependsOnRow` tells that it looked at the other members.
 */
export async function instantiateMember(
  model: object,
  row: Row,
  name: string,
  value: unknown,
): Promise<{ value: unknown; dependsOnRow: boolean } | undefined> {
  const transformer = await loadTransformer();
  if (!transformer) return { value, dependsOnRow: false };
  let dependsOnRow = false;
  const others = new Proxy(row, {
    get(_, other: string) {
      dependsOnRow ||= other !== name && Object.hasOwn(row, other);
      return row[other];
    },
  });
  const attempt = (options: object) => {
    const values = Object.create(others, { [name]: { value: masked(value), enumerable: true } }) as Row;
    try {
      return (transformer.plainToInstance(holderOf(model), values, options) as Row)[name];
    } catch {
      return undefined;
    }
  };
  // The model's `@Exclude` and `@Expose` may keep the member out.
  const made = attempt({}) ?? attempt({ ignoreDecorators: true });
  unmask(made, new Set());
  return made === undefined ? undefined : { value: made, dependsOnRow };
}

/** class-transformer remembers each class that it meets, so a model has one holder. */
const holders = new WeakMap<object, object>();

/** A class with the decorators of a model, and without its constructor and its setters. */
function holderOf(model: object): object {
  if (!holders.has(model)) holders.set(model, Object.setPrototypeOf(class {}, model) as object);
  return holders.get(model)!;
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

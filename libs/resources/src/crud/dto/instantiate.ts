import type { Type } from '@nestjs/common';
import type { Row } from '../../catalog/entity.js';

export type Instantiate = (dto: Type<object>, values: Row) => Row;

/** With class-transformer installed, `@Type` and `@Transform` apply. */
export async function instantiator(): Promise<Instantiate> {
  const transformer = await import('class-transformer').catch(() => undefined);
  if (transformer) return (dto, values) => transformer.plainToInstance(dto, values) as Row;
  return (dto, values) => Object.defineProperties(new dto(), Object.getOwnPropertyDescriptors(values)) as Row;
}

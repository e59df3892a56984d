import type { Type } from '@nestjs/common';
import { validate } from 'class-validator';
import type { Member } from '../../access/entity-view.js';
import { instantiator } from '../../access/transformer/instantiate.js';
import { isIncrement as isFieldIncrement } from '../../embed/diff/increment.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorOf, type Issue } from '../../errors/resource-error.js';
import type { DtoObject } from './dto-objects.js';

export const CONVERTED = 'This route converts a value that has an increment. Send the value itself.';

/** An `{ increment }` in a body. A DTO's rules are about the value that it comes to, which only the writer knows. */
export interface Increment {
  readonly object: DtoObject;
  readonly name: string;
  readonly amount: unknown;
}

export function isIncrement(member: Member | undefined, value: unknown): value is { increment: unknown } {
  return member?.field !== undefined && isFieldIncrement(member.field, value);
}

/** Puts each increment back in place of its amount, which stood in for it, unless the class has altered that. */
export function restoreIncrements(objects: readonly DtoObject[]): Increment[] {
  const increments: Increment[] = [];
  for (const object of objects) {
    const { sent, made, place } = object;
    for (const [name, value] of Object.entries(sent)) {
      if (!isIncrement(place?.view.byName.get(name), value)) continue;
      const amount = made[name];
      if (amount !== value.increment && Number(amount) !== Number(value.increment)) continue;
      increments.push({ object, name, amount });
      made[name] = value;
    }
  }
  return increments;
}

/** Holds the values that increments came to, by pointer, against the rules of their DTOs. */
export async function checkIncrements(
  increments: readonly Increment[],
  results: ReadonlyMap<string, ReadonlySet<unknown>>,
): Promise<void> {
  const instantiate = await instantiator();
  const issues: Issue[] = [];
  for (const { object, name, amount } of increments) {
    const pointer = pointerTo(object.pointer, name);
    const blank = Object.create(Object.getPrototypeOf(object.made) as object | null) as object;
    for (const result of results.get(pointer) ?? []) {
      const value = typeof amount === 'number' ? Number(result) : String(result);
      const errors = await validate(Object.assign(blank, object.made, { [name]: value }), {
        skipUndefinedProperties: true,
        forbidUnknownValues: false,
      });
      const broken = Object.entries(errors.find(({ property }) => property === name)?.constraints ?? {});
      // A transform that left the amount alone may still alter the sum.
      const converted = instantiate(blank.constructor as Type<object>, { [name]: value })[name];
      if (Number(converted) !== Number(value)) broken.unshift(['invalid_value', CONVERTED]);
      issues.push(...broken.map(([code, message]) => ({ pointer, code, message })));
      if (broken.length > 0) break;
    }
  }
  if (issues.length > 0) throw errorOf('validation_failed', issues);
}

// An update may omit what a stored row keeps. A JSON value is replaced whole and a new row has nothing to keep, so
// those must have all that their class requires.
import type { Type } from '@nestjs/common';
import { validate } from 'class-validator';
import type { Caller } from '../../access/caller.js';
import type { Entity, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import type { WriteCall } from '../../embed/write-call.js';
import { pointerTo } from '../../errors/pointer.js';
import type { Issue } from '../../errors/resource-error.js';
import { isPlain } from '../../sql/values/copy-value.js';
import { isRecord } from '../../sql/values/misfit.js';
import { mapValues, placeBeneath, type RowPlace } from './document-rows.js';

/** An object of an update that stands for a row. Only the writer knows whether that row is new. */
export interface PartialRow {
  readonly entity: Entity;
  readonly pointer: string;
  /** What is wrong with it as a new row. */
  omissions(): Promise<Issue[]>;
}

interface Found {
  readonly made: Row;
  readonly pointer: string;
  /** Undefined inside a column's value. */
  readonly place: RowPlace | undefined;
}

/** Gives what the JSON values of an update omit, and its rows. `blankOf` has the defaults of a class. */
export async function omissionsIn(
  caller: Caller,
  root: Found,
  blankOf: (dto: Type<object>) => Row,
): Promise<{ issues: Issue[]; rows: PartialRow[] }> {
  const issues: Issue[] = [];
  const rows: PartialRow[] = [];
  for (const found of instancesIn(caller, root)) {
    const { made, pointer, place } = found;
    if (!place) issues.push(...(await omissionsOf(found, {})));
    else {
      // A bulk edit asks once for each row that it matches.
      let answer: Promise<Issue[]> | undefined;
      const omissions = () => (answer ??= omissionsOf(found, blankOf(made.constructor as Type<object>)));
      rows.push({ entity: place.view.entity, pointer, omissions });
    }
  }
  return { issues, rows };
}

/** What the writer asks of each row that it finds to be new. */
export function omissionsOfNew(rows: readonly PartialRow[]): WriteCall['omissionsOfNew'] {
  if (rows.length === 0) return undefined;
  const byPointer = groupBy(rows, ({ pointer }) => pointer);
  return async (entity, pointer) =>
    (await byPointer
      .get(pointer)
      ?.find((row) => row.entity === entity)
      ?.omissions()) ?? [];
}

/** Follows what the classes made, and not what was sent, which a transform may have renamed or reshaped. */
function instancesIn(caller: Caller, root: Found): Found[] {
  const found = [root];
  const seen = new Set<unknown>([root.made]);
  const add = (made: unknown, pointer: string, place: RowPlace | undefined): void => {
    if (typeof made !== 'object' || seen.has(made)) return;
    seen.add(made);
    if (isCollection(made))
      [...(made instanceof Set ? [...made] : made).entries()].forEach(([key, member]) =>
        add(member, pointerTo(pointer, String(key)), place),
      );
    else if (isRecord(made) && !isPlain(made)) found.push({ made, pointer, place });
  };
  for (const { made, pointer, place } of found) {
    for (const [name, held] of Object.entries(made)) {
      const beneath = place && placeBeneath(caller, place, name);
      if (!place || beneath || place.view.byName.get(name)?.field)
        add(held, pointerTo(pointer, name), beneath);
    }
  }
  return found;
}

async function omissionsOf({ made, pointer }: Found, defaults: Row): Promise<Issue[]> {
  const sent = Object.entries(mapValues(made, withoutClass)).filter(([, value]) => value !== undefined);
  const subject = Object.create(Object.getPrototypeOf(made) as object) as Row;
  for (const [name, value] of [...Object.entries(defaults), ...sent])
    Object.defineProperty(subject, name, { value, enumerable: true, configurable: true, writable: true });
  return (await validate(subject, { forbidUnknownValues: false }))
    .filter(({ value }) => value === undefined)
    .flatMap(({ property, constraints = {} }) =>
      Object.entries(constraints).map(([code, message]) => ({
        pointer: pointerTo(pointer, property),
        code,
        message,
      })),
    );
}

/** Without its class a nested object is passed over. It is checked in its own turn, and may be a stored row. */
function withoutClass(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutClass);
  if (value instanceof Map) return new Map([...value].map(([key, held]) => [key, withoutClass(held)]));
  if (value instanceof Set) return new Set([...value].map(withoutClass));
  return isRecord(value) ? { ...value } : value;
}

function isCollection(value: unknown): value is unknown[] | Map<unknown, unknown> | Set<unknown> {
  return Array.isArray(value) || value instanceof Map || value instanceof Set;
}

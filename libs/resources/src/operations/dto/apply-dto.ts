import type { Type } from '@nestjs/common';
import { validate, type ValidationError } from 'class-validator';
import type { Member } from '../../access/entity-view.js';
import { instantiator } from '../../access/transformer/instantiate.js';
import type { Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import type { Issue } from '../../errors/resource-error.js';
import { PARTIAL } from '../../query/partial.js';
import { copyValue } from '../../sql/values/copy-value.js';
import { Misfit } from '../../sql/values/misfit.js';
import { parseValue } from '../../sql/values/parse-value.js';
import { blankOf, dropDefaults, isCertainlyNew } from './defaults.js';
import { type BodyTarget, mapRows, mapValues, rootPlace } from './document-rows.js';
import { type DtoObject, dtoObjects } from './dto-objects.js';
import { isEcho } from './echoes.js';
import { CONVERTED, type Increment, isIncrement, restoreIncrements } from './increments.js';
import { omissionsIn, type PartialRow } from './omissions.js';

export interface CheckedDocument {
  readonly document: Row;
  readonly issues: readonly Issue[];
  /** Their results are yet to be checked. */
  readonly increments: readonly Increment[];
  /** They are yet to be checked, should they be new. */
  readonly partialRows?: readonly PartialRow[];
}

/** Checks a document against a DTO class, and gives what the class made of the values that were sent. */
export async function applyDto(
  request: BodyTarget,
  dto: Type<object>,
  sent: Row,
  pointer: string,
): Promise<CheckedDocument> {
  const isUpdate = request.operation.name !== 'create';
  const instantiate = await instantiator();
  const { values, incrementCount } = asTheClassExpects(request, sent);
  const made = instantiate(dto, values);
  const root = { sent, made, pointer, place: rootPlace(request), isValue: false, parent: undefined };
  const objects = dtoObjects(request.caller, root);

  const increments = restoreIncrements(objects);
  // Without its mark, a list that was cut short would delete the rest of its rows.
  for (const object of objects) if (PARTIAL in object.sent) object.made[PARTIAL] = object.sent[PARTIAL];
  if (isUpdate) dropDefaults(objects, instantiate);
  const errors = await validate(made, {
    whitelist: true,
    forbidNonWhitelisted: true,
    skipUndefinedProperties: isUpdate,
    validationError: { target: true, value: false },
  });
  if (!isUpdate)
    dropDefaults(
      objects.filter((object) => !isCertainlyNew(object)),
      instantiate,
    );

  const issues = issuesIn(errors, pointer, excuses(objects, increments, isUpdate));
  if (increments.length < incrementCount) issues.push({ pointer, code: 'invalid_value', message: CONVERTED });
  const omitted = isUpdate
    ? await omissionsIn(request.caller, root, (type) => blankOf(type, instantiate))
    : undefined;
  return {
    document: plainCopy(made, new Set(objects.map((object) => object.made))) as Row,
    // `@IsDefined` is never skipped, so both checks report it.
    issues: [
      ...new Map([...issues, ...(omitted?.issues ?? [])].map((one) => [JSON.stringify(one), one])).values(),
    ],
    increments,
    partialRows: omitted?.rows ?? [],
  };
}

/** Scalars have their column's type, and an increment's amount stands in for it. */
function asTheClassExpects(request: BodyTarget, sent: Row): { values: Row; incrementCount: number } {
  let incrementCount = 0;
  const values = mapRows(request, copyValue(sent), (row, { view }) =>
    mapValues(row, (value, name) => {
      const member = view.byName.get(name);
      if (!member || !isIncrement(member, value)) return member ? typedScalar(member, value) : value;
      incrementCount++;
      return typedScalar(member, value.increment);
    }),
  );
  return { values, incrementCount };
}

/** The writer reads `"12"` and `"true"` by column type, so a DTO's `@IsInt()` must see them read the same way. */
function typedScalar({ field }: Member, value: unknown): unknown {
  if (typeof value !== 'string' || !field || field.rules.parse) return value;
  if (!['integer', 'float', 'boolean'].includes(field.type.kind)) return value;
  const parsed = parseValue(field.type, value, true);
  return parsed instanceof Misfit ? value : parsed;
}

type Excuse = (error: ValidationError) => boolean;

function excuses(objects: readonly DtoObject[], increments: readonly Increment[], isUpdate: boolean): Excuse {
  const places = new Map<unknown, DtoObject['place']>(objects.map(({ made, place }) => [made, place]));
  const incremented = new Set<unknown>(increments.map(({ object, name }) => object.made[name]));
  return ({ target, property, constraints }) => {
    if (!constraints?.whitelistValidation) return incremented.has((target as Row | undefined)?.[property]);
    const place = places.get(target);
    return place ? isEcho(place, property, isUpdate) : property === PARTIAL;
  };
}

function issuesIn(errors: readonly ValidationError[], parent: string, isExcused: Excuse): Issue[] {
  return errors.flatMap((error) => {
    if (isExcused(error)) return [];
    const { property, constraints = {}, children = [] } = error;
    const pointer = property === undefined ? parent : pointerTo(parent, property);
    const own = Object.entries(constraints).map(([name, message]) => ({
      pointer,
      code: name === 'whitelistValidation' ? 'unknown_field' : name,
      message,
    }));
    return [...own, ...issuesIn(children, pointer, isExcused)];
  });
}

function plainCopy(value: unknown, instances: ReadonlySet<unknown>): unknown {
  if (Array.isArray(value)) return value.map((member) => plainCopy(member, instances));
  return instances.has(value) ? mapValues(value as Row, (held) => plainCopy(held, instances)) : value;
}

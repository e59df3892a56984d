import type { Type } from '@nestjs/common';
import { validate, type ValidationError } from 'class-validator';
import type { Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import type { Issue } from '../../errors/resource-error.js';
import type { Call } from '../call.js';
import { withTypedScalars } from '../http/typed-values.js';

/** Checks a document against a DTO class, adding to `issues`, and gives what the class made of it. */
export async function applyDto(
  call: Call,
  dto: Type<object>,
  document: Row,
  pointer: string,
  issues: Issue[],
): Promise<Row> {
  const isUpdate = call.route !== 'create';
  const instance = await instantiate(dto, withTypedScalars(call, document));
  const errors = await validate(instance, {
    whitelist: true,
    forbidNonWhitelisted: true,
    skipUndefinedProperties: isUpdate,
    validationError: { target: false, value: false },
  });

  // What GET gave can be written back, though a DTO does not declare the key, the version or timestamps.
  const { key, version } = call.bodyEntity;
  const isEcho = ({ property, constraints }: ValidationError) => {
    const member = call.caller.view(call.bodyEntity).byName.get(property);
    if (!member || !constraints?.whitelistValidation) return false;
    const { field } = member;
    return member.input === 'ignore' || (isUpdate && field && (key.includes(field) || field === version));
  };
  for (const error of errors) if (!isEcho(error)) addIssues(error, pointer, issues);
  return { ...instance };
}

/** With class-transformer installed, `@Type` and `@Transform` apply. */
async function instantiate(dto: Type<object>, document: Row): Promise<object> {
  const transformer = await import('class-transformer').catch(() => undefined);
  if (transformer) return transformer.plainToInstance(dto, document);
  return Object.defineProperties(new dto(), Object.getOwnPropertyDescriptors(document));
}

function addIssues(
  { property, constraints = {}, children = [] }: ValidationError,
  parent: string,
  issues: Issue[],
) {
  const pointer = property === undefined ? parent : pointerTo(parent, property);
  for (const [name, message] of Object.entries(constraints)) {
    issues.push({ pointer, code: name === 'whitelistValidation' ? 'unknown_field' : name, message });
  }
  for (const child of children) addIssues(child, pointer, issues);
}

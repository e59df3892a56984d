import type { Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorAt, errorOf, type Issue } from '../../errors/resource-error.js';
import { isRecord } from '../../sql/values/misfit.js';
import type { Call } from '../call.js';
import { applyDto } from './apply-dto.js';
import { addedNames } from './present.js';

/** The documents of a POST: its body, or each element of it. */
export async function documentsIn(call: Call): Promise<Row[]> {
  const { body } = call;
  if (!Array.isArray(body)) return [await documentIn(call)];
  const { rowsPerWrite } = call.resource.entity.connection.limits;
  if (body.length > rowsPerWrite)
    throw errorAt('limit_exceeded', '', `One write can hold at most ${rowsPerWrite} rows.`);
  return checked(call, body, (index) => pointerTo('', index));
}

export async function documentIn(call: Call, body = call.body): Promise<Row> {
  const [document] = await checked(call, [body], () => '');
  return document!;
}

async function checked(call: Call, bodies: unknown[], pointerOf: (index: number) => string): Promise<Row[]> {
  const dto = call.endpoint.dto[call.route === 'create' ? 'create' : 'update'];
  const added = addedNames(call);
  const issues: Issue[] = [];
  const documents: Row[] = [];
  for (const [index, body] of bodies.entries()) {
    if (!isRecord(body)) {
      issues.push({ pointer: pointerOf(index), code: 'invalid_value', message: 'Expected an object.' });
      continue;
    }
    const document = added.length === 0 ? body : without(body, added);
    documents.push(dto ? await applyDto(call, dto, document, pointerOf(index), issues) : document);
  }
  if (issues.length > 0) throw errorOf('validation_failed', issues);
  return documents;
}

function without(row: Row, names: readonly string[]): Row {
  return Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name)));
}

import type { Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorAt, errorOf } from '../../errors/resource-error.js';
import { runAsHook } from '../../sql/open-call.js';
import { isRecord } from '../../sql/values/misfit.js';
import type { Call } from '../call.js';
import { applyDto, type CheckedDocument } from '../dto/apply-dto.js';
import { mapRows } from '../dto/document-rows.js';
import { aggregateNames } from '../nested-queries.js';
import { addedNames } from './present.js';

/** The documents of a POST: its body, or each element of it. */
export async function documentsIn(call: Call): Promise<Row[]> {
  const body = call.input;
  if (!Array.isArray(body)) return [await documentIn(call)];
  const { rowsPerWrite } = call.resource.entity.connection.limits;
  if (body.length > rowsPerWrite)
    throw errorAt('limit_exceeded', '', `One write can hold at most ${rowsPerWrite} rows.`);
  return checked(call, body, (index) => pointerTo('', index));
}

export async function documentIn(call: Call, body = call.input): Promise<Row> {
  const [document] = await checked(call, [body], () => '');
  return document!;
}

/** A body without what the controller adds to rows, at any depth: a row from one route may be sent inside another. */
export function withoutAdded<Body>(call: Call, body: Body): Body {
  const aggregates = aggregateNames(call.query);
  if (call.responder.added.length === 0 && aggregates.length === 0) return body;
  return mapRows(call, body, (row, { view, depth }) => {
    const shown = depth === 0 ? call.view : view;
    const added = [...addedNames(call, shown), ...aggregates.filter((name) => !view.byName.has(name))];
    return Object.fromEntries(Object.entries(row).filter(([name]) => !added.includes(name)));
  });
}

async function checked(call: Call, bodies: unknown[], pointerOf: (index: number) => string): Promise<Row[]> {
  const dto = call.endpoint.dto[call.operation.name === 'create' ? 'create' : 'update'];
  const results: CheckedDocument[] = [];
  for (const [index, body] of withoutAdded(call, bodies).entries()) {
    if (!isRecord(body)) {
      const issue = { pointer: pointerOf(index), code: 'invalid_value', message: 'Expected an object.' };
      results.push({ document: {}, issues: [issue], increments: [] });
    } else if (dto)
      results.push(await runAsHook(call.transaction, () => applyDto(call, dto, body, pointerOf(index))));
    else results.push({ document: body, issues: [], increments: [] });
  }
  const issues = results.flatMap((result) => result.issues);
  if (issues.length > 0) throw errorOf('validation_failed', issues);
  call.increments = results.flatMap((result) => result.increments);
  call.partialRows = results.flatMap((result) => result.partialRows ?? []);
  return results.map((result) => result.document);
}

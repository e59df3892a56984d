import { errorAt } from '../../errors/resource-error.js';
import { isRecord } from '../../sql/values/misfit.js';
import type { Call } from '../call.js';
import { fromForm } from './typed-values.js';
import { nestBrackets } from './search-params.js';

const ROOM_FOR_JSON_COLUMNS = 300;

/** The body as the same data on either platform, whether it came as JSON or as a form. */
export function readBody(call: Call): unknown {
  const { exchange } = call;
  const { body } = exchange.request;
  const type = exchange.header('content-type') ?? '';

  if (/^application\/x-www-form-urlencoded/i.test(type) && isRecord(body)) {
    // Express has read the brackets and dropped a BOM. Fastify has done neither.
    const entries = Object.entries(body).map(
      ([name, value]) => [name.replace(/^\uFEFF/, ''), value] as const,
    );
    return fromForm(call, nestBrackets(Object.fromEntries(entries), 'validation_failed'));
  }
  const wasSent = Number(exchange.header('content-length')) > 0 || exchange.header('transfer-encoding');
  if (!wasSent) return body === '' ? undefined : body;
  if (body === undefined || (typeof body === 'string' && !/json/i.test(type))) {
    throw errorAt(
      'validation_failed',
      '',
      'Send the body as application/json or application/x-www-form-urlencoded.',
      'unreadable_body',
    );
  }
  refuseDeepBody(call, body);
  return body;
}

/** The writer has the exact limits. This keeps a DTO, or the copy made for a hook, from overflowing the stack first. */
function refuseDeepBody({ resource }: Call, body: unknown): void {
  const deepest = 2 * resource.entity.connection.limits.nesting + ROOM_FOR_JSON_COLUMNS;
  const check = (value: unknown, depth: number): void => {
    if (typeof value !== 'object' || value === null) return;
    if (depth > deepest) throw errorAt('limit_exceeded', '', 'The body nests too deeply.');
    for (const member of Array.isArray(value) ? value : Object.values(value)) check(member, depth + 1);
  };
  check(body, 0);
}

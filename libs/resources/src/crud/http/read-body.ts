import { errorAt } from '../../errors/resource-error.js';
import { isRecord } from '../../sql/values/misfit.js';
import { checkBody } from './check-body.js';
import type { BodyTarget } from './routed-request.js';
import { nestBrackets } from './search-params.js';
import { fromForm } from './typed-values.js';

/** The body as the same data on either platform, whether it came as JSON or as a form. */
export function readBody(request: BodyTarget): unknown {
  const { exchange } = request;
  const { body } = exchange.request;
  const type = exchange.header('content-type') ?? '';

  if (/^application\/x-www-form-urlencoded/i.test(type) && isRecord(body)) {
    // Express has read the brackets and dropped a BOM. Fastify has done neither.
    const entries = Object.entries(body).map(
      ([name, value]) => [name.replace(/^\uFEFF/, ''), value] as const,
    );
    const document = nestBrackets(Object.fromEntries(entries), 'validation_failed');
    checkBody(request, document);
    return fromForm(request, document);
  }
  const wasSent = Number(exchange.header('content-length')) > 0 || exchange.header('transfer-encoding');
  if (!wasSent) return body === '' ? undefined : body;
  if (body === undefined || Buffer.isBuffer(body) || (typeof body === 'string' && !/json/i.test(type))) {
    throw errorAt(
      'validation_failed',
      '',
      'Send the body as application/json or application/x-www-form-urlencoded.',
      'unreadable_body',
    );
  }
  checkBody(request, body);
  return body;
}

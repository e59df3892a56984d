import { errorAt, type ResourceError } from '../../errors/resource-error.js';
import type { BodyTarget } from '../../operations/dto/document-rows.js';
import { isRecord } from '../../sql/values/misfit.js';
import type { Exchange } from '../exchange.js';
import { checkBody } from './check-body.js';
import { fromForm } from './form-values.js';
import type { RoutedRequest } from './routed-request.js';
import { nestBrackets } from './search-params.js';

const BOM = Buffer.from('\uFEFF');

/** The body as the same data on either platform, whether it came as JSON or as a form. */
export function readBody(request: RoutedRequest & BodyTarget): unknown {
  const { exchange, operation } = request;
  const { body } = exchange.request;
  const type = exchange.header('content-type') ?? '';
  const isJson = /json/i.test(type);

  if (/^application\/x-www-form-urlencoded/i.test(type) && isRecord(body)) {
    // Express has read the brackets and dropped a BOM. Fastify has done neither.
    const entries = Object.entries(body).map(
      ([name, value]) => [name.replace(/^\uFEFF/, ''), value] as const,
    );
    const document = nestBrackets(Object.fromEntries(entries), 'validation_failed');
    checkBody(request, document);
    return fromForm(request, document);
  }
  if (isAbsent(exchange, isJson)) {
    if (!isJson || operation.name === 'link') return undefined;
    throw unreadable('The body is empty. To send no values, send {}.');
  }
  if (
    body === undefined ||
    Buffer.isBuffer(body) ||
    (!isJson && (typeof body === 'string' || isMadeUp(exchange)))
  )
    throw unreadable('Send the body as application/json or application/x-www-form-urlencoded.');
  checkBody(request, body);
  return body;
}

/** Whether no bytes came, and no middleware has supplied a body in their place. */
function isAbsent(exchange: Exchange, isJson: boolean): boolean {
  const { body, rawBody } = exchange.request;
  // Express makes `{}` of a BOM alone, which only the bytes tell from `{}` and a line break.
  if (Buffer.isBuffer(rawBody) && rawBody.equals(BOM)) return isEmptyObject(body);
  if (Number(exchange.header('content-length')) > 0) return false;
  if (exchange.header('transfer-encoding')) return isJson && isMadeUp(exchange);
  return body === undefined || body === '' || isEmptyObject(body);
}

/** Express gives `{}` for JSON of zero bytes, and Express 4 also for a body that it did not read. */
function isMadeUp({ request }: Exchange): boolean {
  return request.readableDidRead === false && isEmptyObject(request.body);
}

function isEmptyObject(body: unknown): boolean {
  return isRecord(body) && Object.keys(body).length === 0;
}

function unreadable(message: string): ResourceError {
  return errorAt('validation_failed', '', message, 'unreadable_body');
}

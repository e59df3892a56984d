import { isUtf8 } from 'node:buffer';
import { pointerTo } from '../../errors/pointer.js';
import { errorAt } from '../../errors/resource-error.js';
import type { RoutedRequest } from './routed-request.js';

const ROOM_FOR_JSON_COLUMNS = 300;

/** What the platforms put in place of bytes that are not UTF-8. */
const REPLACEMENT = '\uFFFD';

type Path = (string | number)[];

/** Refuses a parsed body that lost letters when it was decoded, or that is too deep to work on. */
export function checkBody({ resource, exchange }: RoutedRequest, body: unknown): void {
  // The writer has the exact limits. This keeps a DTO, or the copy made for a hook, from overflowing the stack first.
  const deepest = 2 * resource.entity.connection.limits.nesting + ROOM_FOR_JSON_COLUMNS;
  const path = findReplacement(body, deepest, isSentAsUtf8(exchange.request.rawBody));
  if (!path) return;
  throw errorAt(
    'validation_failed',
    path.reduce<string>(pointerTo, ''),
    'The text holds U+FFFD, which stands for bytes that are not UTF-8. Send the body as UTF-8.',
    'invalid_encoding',
  );
}

/** Only the bytes tell a U+FFFD that was meant from one that replaced a letter. */
function isSentAsUtf8(rawBody: unknown): boolean {
  return Buffer.isBuffer(rawBody) && isUtf8(rawBody);
}

function findReplacement(value: unknown, depthLeft: number, isMeant: boolean): Path | undefined {
  if (typeof value === 'string') return !isMeant && value.includes(REPLACEMENT) ? [] : undefined;
  if (typeof value !== 'object' || value === null) return undefined;
  if (depthLeft < 0) throw errorAt('limit_exceeded', '', 'The body nests too deeply.');
  for (const step of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    const member = (value as Record<string | number, unknown>)[step];
    const below = findReplacement(step, 0, isMeant) ?? findReplacement(member, depthLeft - 1, isMeant);
    if (below) return [step, ...below];
  }
  return undefined;
}

import { hash } from 'node:crypto';
import type { Exchange } from './exchange.js';

/**
 * An ETag is `"<version>-<digest of the body>"`. Writes compare the version alone. Caches need the digest: included
 * rows and the caller's fields can differ while the version stays.
 */
export function tagResponse(exchange: Exchange, version: unknown, body: unknown): void {
  const digest = hash('sha1', JSON.stringify(body) ?? '', 'base64url').slice(0, 16);
  const tag = `"${String(version)}-${digest}"`;
  exchange.setHeader('ETag', tag);
  const { method } = exchange.request;
  if ((method === 'GET' || method === 'HEAD') && exchange.header('if-none-match')?.includes(tag))
    exchange.setStatus(304);
}

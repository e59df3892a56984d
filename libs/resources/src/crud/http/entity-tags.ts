import { hash } from 'node:crypto';
import { ResourceError } from '../../errors/resource-error.js';
import type { Call } from '../call.js';
import type { Exchange } from './exchange.js';

/**
 * A compressing proxy marks a tag as weak or adds a suffix such as `-gzip`, and the version in it is as good as before.
 * The digest's length tells ours from Express's own tags, which start with the size of the body.
 */
const TAG = /^(?:W\/)?"?(\d+)(?:-[\w-]{16})?(?:-(?:gzip|br|deflate|zstd))?"?$/;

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

/** The versions that `If-Match` accepts, or undefined for any. */
export function expectedVersions({ exchange, resource: { entity } }: Call): string[] | undefined {
  const header = exchange.header('if-match')?.trim();
  if (header === undefined || header === '*') return undefined;
  if (!entity.version)
    throw new ResourceError('precondition_failed', `${entity.name} has no version to compare with If-Match.`);
  return header.split(',').flatMap((tag) => TAG.exec(tag.trim())?.[1] ?? []);
}

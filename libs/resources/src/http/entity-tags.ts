import { hash } from 'node:crypto';
import type { Versions } from '../operations/preconditions.js';
import type { Exchange } from './exchange.js';

/**
 * An ETag is `"<version>-<digest of the body>"`. Writes compare the version alone. Caches need the digest: included
 * rows and the caller's fields can differ while the version stays.
 */
export function tagResponse(exchange: Exchange, version: unknown, body: unknown): string {
  const digest = hash('sha1', JSON.stringify(body) ?? '', 'base64url').slice(0, 16);
  const tag = `"${String(version)}-${digest}"`;
  exchange.setHeader('ETag', tag);
  return tag;
}

/** Whether `If-None-Match` rules out what a GET has found. Express would answer some of these itself, and Fastify none. */
export function isNotModified(exchange: Exchange, tag?: string): boolean {
  const header = exchange.header('if-none-match');
  return header !== undefined && (header.trim() === '*' || (tag !== undefined && header.includes(tag)));
}

/**
 * A compressing proxy marks a tag as weak or adds a suffix such as `-gzip`, and the version in it is as good as before.
 * The digest's length tells ours from Express's own tags, which start with the size of the body.
 */
const TAG = /^(?:W\/)?"?(\d+)(?:-[\w-]{16})?(?:-(?:gzip|br|deflate|zstd))?"?$/;

export function versionsIn(header: string | undefined): Versions | undefined {
  if (header?.trim() === '*') return '*';
  return header?.split(',').flatMap((tag) => TAG.exec(tag.trim())?.[1] ?? []);
}

import { ResourceError } from '../errors/resource-error.js';
import { changesStoredRows } from '../http/boot/route-table.js';
import type { RoutedRequest } from '../http/request/routed-request.js';

/**
 * A compressing proxy marks a tag as weak or adds a suffix such as `-gzip`, and the version in it is as good as before.
 * The digest's length tells ours from Express's own tags, which start with the size of the body.
 */
const TAG = /^(?:W\/)?"?(\d+)(?:-[\w-]{16})?(?:-(?:gzip|br|deflate|zstd))?"?$/;

export function versionsIn(header: string): string[] {
  return header.split(',').flatMap((tag) => TAG.exec(tag.trim())?.[1] ?? []);
}

/** The versions that `If-Match` accepts, or undefined for any. */
export function expectedVersions({ exchange, resource: { entity } }: RoutedRequest): string[] | undefined {
  const header = exchange.header('if-match')?.trim();
  if (header === undefined || header === '*') return undefined;
  if (!entity.version)
    throw new ResourceError('precondition_failed', `${entity.name} has no version to compare with If-Match.`);
  return versionsIn(header);
}

/** What the headers settle before any row is read. */
export function checkPreconditionHeaders({ exchange, resource, declared }: RoutedRequest): void {
  const isWrite = changesStoredRows(declared);
  if (!isWrite && declared.verb !== 'GET') return;
  const match = exchange.header('if-match')?.trim();
  const noneMatch = isWrite ? exchange.header('if-none-match') : undefined;
  const isForMany = !declared.keys[0];
  if (isWrite && resource.requireIfMatch && match === undefined) {
    const wanted = isForMany
      ? '*, since this route compares no versions'
      : `the ETag of the ${resource.entity.name}`;
    throw new ResourceError('precondition_required', `Send If-Match with ${wanted}.`);
  }
  if (isForMany && ((match ?? '*') !== '*' || noneMatch !== undefined))
    throw new ResourceError(
      'precondition_failed',
      'Many rows have no one ETag. Put the condition in the filter.',
    );
}

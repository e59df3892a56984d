import type { Row } from '../catalog/entity.js';
import { ResourceError } from '../errors/resource-error.js';
import { isRead, type Operation, type Target } from './operation.js';

/** Any version at all, or one of these. */
export type Versions = '*' | string[];

/** What the controller's row must be, and must not be, as `If-Match` and `If-None-Match` say it. */
export interface Preconditions {
  readonly match?: Versions | undefined;
  readonly noneMatch?: Versions | undefined;
}

interface Conditional extends Target {
  readonly preconditions: Preconditions;
  readonly key: Row | undefined;
}

/** Whether an operation writes to rows that exist, which is what `If-Match` is about. */
export function changesStoredRows(operation: Operation): boolean {
  return !isRead(operation) && (operation.name !== 'create' || operation.association !== undefined);
}

/** The versions that are accepted, or undefined for any. */
export function expectedVersions({
  preconditions: { match },
  resource: { entity },
}: Conditional): string[] | undefined {
  if (match === undefined || match === '*') return undefined;
  if (!entity.version)
    throw new ResourceError('precondition_failed', `${entity.name} has no version to compare with If-Match.`);
  return match;
}

/** What is settled before any row is read. */
export function checkPreconditions({ preconditions, resource, operation, key }: Conditional): void {
  const isWrite = changesStoredRows(operation);
  if (!isWrite && !isRead(operation)) return;
  const { match, noneMatch } = preconditions;
  const isForMany = !key;
  if (isWrite && resource.requireIfMatch && match === undefined) {
    const wanted = isForMany
      ? '*, since this route compares no versions'
      : `the ETag of the ${resource.entity.name}`;
    throw new ResourceError('precondition_required', `Send If-Match with ${wanted}.`);
  }
  if (isForMany && ((match ?? '*') !== '*' || (isWrite && noneMatch)))
    throw new ResourceError(
      'precondition_failed',
      'Many rows have no one ETag. Put the condition in the filter.',
    );
}

// The comments that say a view or an index is ours. They are stored in users' databases: see docs/views.md.
import { createHash } from 'node:crypto';
import type { ViewDefinition } from './view-definition.js';

const VIEW_PREFIX = 'nestjs-sequelize-resources:view:';
const VERSION = 1;

export const INDEX_MARKER = `nestjs-sequelize-resources:index:${VERSION}`;

export function markerOf({ materialized, select, indexes }: ViewDefinition): string {
  const identity = JSON.stringify([materialized, select, indexes.map(({ sql }) => sql)]);
  return `${VIEW_PREFIX}${VERSION}:${createHash('sha256').update(identity).digest('hex')}`;
}

/** A marker of another version is not ours to act on. */
export function isMarker(comment: string | null): boolean {
  return comment?.startsWith(`${VIEW_PREFIX}${VERSION}:`) ?? false;
}

export function isMarkerOfOtherVersion(comment: string | null): boolean {
  return !isMarker(comment) && (comment?.startsWith(VIEW_PREFIX) ?? false);
}

// The comments that say a view or an index is ours. They are stored in users' databases: see docs/views.md.
import { createHash } from 'node:crypto';
import type { ViewDefinition } from './view-definition.js';

export const VIEW_PREFIX = 'nestjs-sequelize-resources:view:';
const VERSION = 1;

export const INDEX_MARKER = `nestjs-sequelize-resources:index:${VERSION}`;

/** On the view that holds the SELECT of a live table. */
export const PART_MARKER = `nestjs-sequelize-resources:live:${VERSION}`;

export function markerOf({ materialized, select, indexes, upkeep, format }: ViewDefinition): string {
  const functions = upkeep ? [upkeep.follow, upkeep.refill] : [];
  const identity = JSON.stringify([materialized, select, indexes.map(({ sql }) => sql), ...functions]);
  const hash = createHash('sha256').update(identity).digest('hex');
  return `${VIEW_PREFIX}${VERSION}:${hash}${format ? `:${format}` : ''}`;
}

/** A marker of another version is not ours to act on. */
export function isMarker(comment: string | null): boolean {
  return comment?.startsWith(`${VIEW_PREFIX}${VERSION}:`) ?? false;
}

export function hasFormat(marker: string): boolean {
  return marker.slice(VIEW_PREFIX.length).split(':').length > 2;
}

export function isMarkerOfOtherVersion(comment: string | null): boolean {
  return !isMarker(comment) && (comment?.startsWith(VIEW_PREFIX) ?? false);
}

import { badParameter } from './parameters.js';
import type { DialectPage } from './query-dialect.js';

/** Reads `50-74`, or `50-` for a page of the default size. Both ends count. */
export function parseRange(name: string, text: string): { offset: number; limit: number | undefined } {
  const [, first, last] = /^\s*(\d{1,15})\s*-\s*(\d{1,15})?\s*$/.exec(text) ?? [];
  if (first === undefined || Number(last) < Number(first))
    throw badParameter(name, 'Expected the first and the last position of a range, such as 0-24.');
  return { offset: Number(first), limit: last === undefined ? undefined : Number(last) - Number(first) + 1 };
}

/** Such as `50-74/1200`. A star stands for no rows, and for a total that was not counted. */
export function contentRange({ rows, offset, total, cursors }: DialectPage): string {
  return `${rows.length === 0 || cursors ? '*' : `${offset}-${offset + rows.length - 1}`}/${total ?? '*'}`;
}

/** The offsets of the pages on either side, where there are such. */
function neighbours({ rows, offset, limit, total }: DialectPage): {
  next?: number;
  previous?: number;
} {
  if (limit === 0) return {};
  const hasNext = total === undefined ? rows.length >= limit : offset + limit < total;
  return {
    next: hasNext ? offset + limit : undefined,
    previous: offset > 0 ? Math.max(0, offset - limit) : undefined,
  };
}

/** Each link repeats the query, and a proxy may refuse a response with more than 4 kB of headers. */
const LONGEST_LINKS = 3000;

/** A `Link` header for a page by offset. A client can do without one that would be too long to deliver. */
export function offsetLinks(page: DialectPage, urlOf: (offset: number) => string): string | undefined {
  const links = pageLinks(neighbours(page), urlOf);
  return links.length > LONGEST_LINKS ? undefined : links;
}

/** A `Link` header to the pages on either side. It is empty when there are none. */
export function pageLinks<Position>(
  { next, previous }: { next?: Position | undefined; previous?: Position | undefined },
  urlOf: (position: Position) => string,
): string {
  const links: string[] = [];
  if (next !== undefined) links.push(`<${urlOf(next)}>; rel="next"`);
  if (previous !== undefined) links.push(`<${urlOf(previous)}>; rel="prev"`);
  return links.join(', ');
}

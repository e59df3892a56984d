import { byIdentity } from '../../collections/by-identity.js';
import { errorAt } from '../../errors/resource-error.js';
import { and, FALSE, join, or, raw, type Sql, sql } from '../../sql/sql.js';
import { invalidQuery } from '../filter/name-resolver.js';
import { Cursors, type SortTexts } from '../plan/cursor.js';
import { checkAmount } from '../plan/query-parts.js';
import type { ReadPlan, SortTerm } from '../plan/read-plan.js';
import type { UncheckedQuery } from '../query.js';
import type { Paging } from './offset-page.js';
import { inSlot } from './read-values.js';
import type { RootRows } from './root-rows.js';
import { isWide } from './row-bytes.js';
import { orderBy, TEXT_TYPE } from './select-list.js';

const DEFAULT_SIZE = 25;

const cursorsOf = byIdentity((plan: ReadPlan) => new Cursors(plan));

export interface PagePlan {
  readonly size: number;
  readonly backwards: boolean;
  readonly after: SortTexts | undefined;
  readonly before: SortTexts | undefined;
}

export function planPage(plan: ReadPlan, query: UncheckedQuery, fromCaller: boolean): PagePlan {
  const [first, last] = [checkAmount(query.first, '/first'), checkAmount(query.last, '/last')];
  if (first !== undefined && last !== undefined) {
    throw invalidQuery('/last', 'Give "first" or "last", not both.');
  }
  const { rowsPerRead } = plan.entity.connection.limits;
  const size = first ?? last ?? Math.min(DEFAULT_SIZE, rowsPerRead);
  if (size > rowsPerRead) {
    const pointer = first ? '/first' : '/last';
    throw errorAt('limit_exceeded', pointer, `A page can hold at most ${rowsPerRead} rows.`);
  }

  const cursors = cursorsOf(plan);
  const decode = (position: unknown, pointer: string) =>
    position === undefined || position === null ? undefined : cursors.decode(position, pointer, fromCaller);
  const [after, before] = [decode(query.after, '/after'), decode(query.before, '/before')];
  const backwards = last !== undefined || (first === undefined && !after && before !== undefined);
  return { size, backwards, after, before };
}

/** A page without the values of its positions. Only which of them are null shows in its statement. */
export interface PageForm extends Pick<PagePlan, 'size' | 'backwards'> {
  readonly after: readonly boolean[] | undefined;
  readonly before: readonly boolean[] | undefined;
}

export function pageForm({ size, backwards, after, before }: PagePlan): PageForm {
  const nullsIn = (position: SortTexts | undefined) => position?.map((text) => text === null);
  return { size, backwards, after: nullsIn(after), before: nullsIn(before) };
}

/** The sort values of a row, as parameters. */
type Position = readonly (Sql | null)[];

/** A page backwards is a page forwards in the reversed sort. */
export function cursorPaging(root: RootRows, page: PageForm, count: Sql | undefined): Paging {
  const { backwards, size } = page;
  const positionOf = (side: 'after' | 'before'): Position | undefined =>
    page[side]?.map((isNull, index) => (isNull ? null : inSlot((values) => sql`${values[side]![index]!}`)));
  const sort = backwards ? reversed(root.plan.sort) : root.plan.sort;
  const [start, end] = (backwards ? (['before', 'after'] as const) : (['after', 'before'] as const)).map(
    positionOf,
  );
  const sortTypes = sort.map(({ type }) => type);
  const earlier = start && { statement: anyUpToSql(root, sort, start) };
  const counted = count && { statement: count };

  return {
    statement: {
      select: (limit) => pageSql(root, sort, start, end, limit),
      types: [...root.types, ...sortTypes, ...sortTypes.map((type) => (isWide(type) ? TEXT_TYPE : type))],
      limit: size + 1,
      mostRows: size + 1,
      shown: size,
      isSteady: root.isSteady && !start && !end,
    },
    asides: [earlier, counted].filter((aside) => aside !== undefined),
    pageOf(roots, valueOf) {
      const hasMore = roots.splice(size).length > 0;
      if (backwards) roots.reverse();
      const cursors = roots.map((cells) =>
        cursorsOf(root.plan).encode(cells.slice(-sort.length) as SortTexts),
      );
      const hasEarlier = earlier !== undefined && valueOf(earlier) === true;
      const [hasNextPage, hasPreviousPage] = backwards ? [hasEarlier, hasMore] : [hasMore, hasEarlier];
      const [startCursor, endCursor] = [cursors[0] ?? null, cursors.at(-1) ?? null];
      const pageInfo = { hasNextPage, hasPreviousPage, startCursor, endCursor };
      return { roots, count: counted && valueOf(counted), cursors, pageInfo };
    },
  };
}

/** Each row ends in its sort values, by which the ranges are merged, and then in their texts, for its cursor. */
function pageSql(
  root: RootRows,
  sort: readonly SortTerm[],
  start: Position | undefined,
  end: Position | undefined,
  limit: Sql,
): Sql {
  const values = root.sortValues;
  const also = [...values, ...values.map((value) => sql`${value}::text`)];
  const beforeEnd = end && or(rangesBeyond(reversed(sort), values, end));
  const select = (range?: Sql) => root.select({ limit, sort, also, where: and([range, beforeEnd]) });
  if (!start) return select();

  const ranges = rangesBeyond(sort, values, start).map((range) => sql`(${select(range)})`);
  const positions = sort.map((_, index) => raw(String(root.types.length + index + 1)));
  return sql`SELECT * FROM (${join(ranges, ' UNION ALL ')}) AS page${orderBy(sort, positions)} LIMIT ${limit}`;
}

/** Whether a row stands at or before a position. The cursor's own row is tried first, and is nearly always there. */
function anyUpToSql(root: RootRows, sort: readonly SortTerm[], position: Position): Sql {
  const values = root.sortValues;
  const ranges = [startsWith(values, position), ...rangesBeyond(reversed(sort), values, position)];
  return sql`SELECT ${or(ranges.map((range) => root.exists(range)))}`;
}

function reversed(terms: readonly SortTerm[]): SortTerm[] {
  return terms.map((term) => ({ ...term, descending: !term.descending, nullsFirst: !term.nullsFirst }));
}

/**
 * The rows after a position, as disjoint conditions that are each one range of an index on the sort.
 * Joined by OR they could not use it; a row comparison cannot express mixed directions or nulls.
 */
function rangesBeyond(terms: readonly SortTerm[], values: readonly Sql[], position: Position): Sql[] {
  const ranges = position.flatMap((text, index) =>
    valuesBeyond(terms[index]!, values[index]!, text).map((beyond) =>
      and([startsWith(values, position.slice(0, index)), beyond]),
    ),
  );
  return ranges.length > 0 ? ranges.reverse() : [FALSE];
}

function valuesBeyond({ descending, nullsFirst, nullable }: SortTerm, value: Sql, text: Sql | null): Sql[] {
  if (text === null) return nullsFirst ? [sql`${value} IS NOT NULL`] : [];
  const beyond = descending ? sql`${value} < ${text}` : sql`${value} > ${text}`;
  return nullable && !nullsFirst ? [beyond, sql`${value} IS NULL`] : [beyond];
}

function startsWith(values: readonly Sql[], texts: Position): Sql {
  return and(
    texts.map((text, index) =>
      text === null ? sql`${values[index]!} IS NULL` : sql`${values[index]!} = ${text}`,
    ),
  );
}

import { errorAt } from '../errors/resource-error.js';
import type { Cells, Session } from '../sql/session.js';
import { and, FALSE, join, or, raw, type Sql, sql } from '../sql/sql.js';
import { Cursors, type SortTexts } from './cursor.js';
import { invalidQuery } from './place.js';
import { checkAmount } from './plan-read.js';
import type { PageInfo, UncheckedQuery } from './query.js';
import type { ReadPlan, SortTerm } from './read-plan.js';
import type { RootRows } from './root-rows.js';
import { orderBy } from './select-list.js';

const DEFAULT_SIZE = 25;

export interface PagePlan {
  readonly sort: readonly SortTerm[];
  readonly cursors: Cursors;
  readonly size: number;
  readonly backwards: boolean;
  readonly after: SortTexts | undefined;
  readonly before: SortTexts | undefined;
}

export function planPage(plan: ReadPlan, query: UncheckedQuery, fromCaller: boolean): PagePlan {
  const [first, last] = [checkAmount(query.first, '/first'), checkAmount(query.last, '/last')];
  if (first !== undefined && last !== undefined)
    throw invalidQuery('/last', 'Give "first" or "last", not both.');
  const size = first ?? last ?? DEFAULT_SIZE;
  const { rowsPerRead } = plan.entity.connection.limits;
  if (size > rowsPerRead)
    throw errorAt(
      'limit_exceeded',
      first ? '/first' : '/last',
      `A page can hold at most ${rowsPerRead} rows.`,
    );

  const cursors = new Cursors(plan);
  const [after, before] = (['after', 'before'] as const).map((part) =>
    query[part] === undefined || query[part] === null
      ? undefined
      : cursors.decode(query[part], `/${part}`, fromCaller),
  );
  const backwards =
    last !== undefined || (first === undefined && before !== undefined && after === undefined);
  return { sort: plan.sort, cursors, size, backwards, after, before };
}

/** `width` is the number of cells that `root` selects of its own. */
export async function loadPage(
  session: Session,
  root: RootRows,
  page: PagePlan,
  width: number,
): Promise<{ rows: Cells[]; cursors: string[]; pageInfo: PageInfo }> {
  const { backwards, size } = page;
  const values = root.sortValues;
  const sort = backwards ? reversed(page.sort) : page.sort;
  const [start, end] = backwards ? [page.before, page.after] : [page.after, page.before];

  const bound = end && or(rangesBeyond(reversed(sort), values, end));
  const also = [...values, ...values.map((value) => sql`${value}::text`)];
  const select = (range?: Sql) => root.select({ limit: size + 1, sort, also, where: and([range, bound]) });
  const merged = (ranges: Sql[]) => {
    const order = orderBy(
      sort,
      sort.map((_, index) => raw(String(width + index + 1))),
    );
    return sql`SELECT * FROM (${join(
      ranges.map((range) => sql`(${select(range)})`),
      ' UNION ALL ',
    )}) AS page${order} LIMIT ${size + 1}`;
  };
  const rows = await session.run(start ? merged(rangesBeyond(sort, values, start)) : select());

  const anyUpTo = async (terms: readonly SortTerm[], position: SortTexts | undefined) => {
    if (!position) return false;
    const ranges = [equalUpTo(values, position, values.length), ...rangesBeyond(terms, values, position)];
    return (await session.run(sql`SELECT ${or(ranges.map((range) => root.exists(range)))}`))[0]![0] === true;
  };
  const hasMore = rows.splice(size).length > 0 || (await anyUpTo(sort, end));
  const hasEarlier = await anyUpTo(reversed(sort), start);

  if (backwards) rows.reverse();
  const cursors = rows.map((cells) => page.cursors.encode(cells.slice(width + values.length) as SortTexts));
  const [hasNextPage, hasPreviousPage] = backwards ? [hasEarlier, hasMore] : [hasMore, hasEarlier];
  return {
    rows,
    cursors,
    pageInfo: {
      hasNextPage,
      hasPreviousPage,
      startCursor: cursors[0] ?? null,
      endCursor: cursors.at(-1) ?? null,
    },
  };
}

function reversed(terms: readonly SortTerm[]): SortTerm[] {
  return terms.map((term) => ({ ...term, descending: !term.descending, nullsFirst: !term.nullsFirst }));
}

/**
 * The rows after a position, as disjoint conditions that are each one range of an index on the sort.
 * Joined by OR they could not use it; a row comparison cannot express mixed directions or nulls.
 */
function rangesBeyond(terms: readonly SortTerm[], values: readonly Sql[], position: SortTexts): Sql[] {
  const ranges = terms.flatMap(({ descending, nullsFirst, nullable }, index) => {
    const [value, text] = [values[index]!, position[index] ?? null];
    const beyond =
      text === null
        ? [nullsFirst && sql`${value} IS NOT NULL`]
        : [
            descending ? sql`${value} < ${text}` : sql`${value} > ${text}`,
            nullable && !nullsFirst && sql`${value} IS NULL`,
          ];
    return beyond.flatMap((range) => (range ? and([equalUpTo(values, position, index), range]) : []));
  });
  return ranges.length > 0 ? ranges.reverse() : [FALSE];
}

function equalUpTo(values: readonly Sql[], position: SortTexts, count: number): Sql {
  return and(
    position
      .slice(0, count)
      .map((text, index) =>
        text === null ? sql`${values[index]!} IS NULL` : sql`${values[index]!} = ${text}`,
      ),
  );
}

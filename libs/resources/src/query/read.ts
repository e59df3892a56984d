import type { Transaction } from 'sequelize';
import type { Caller } from '../access/caller.js';
import type { Entity, Row } from '../catalog/entity.js';
import type { RelationTree } from '../catalog/relation-tree.js';
import { serverReport, translateFailure } from '../errors/database-failure.js';
import { ResourceError } from '../errors/resource-error.js';
import { type Cells, chooseTransaction, type Session, withReadSession } from '../sql/session.js';
import { assemble } from './assemble.js';
import { rulesAfterFindHooks } from './find-hooks.js';
import { loadPage, type PagePlan, planPage } from './keyset-page.js';
import { type Level, loadIncludes, pick, tooManyRows } from './load-includes.js';
import { Place } from './place.js';
import { checkAmount, planRead } from './plan-read.js';
import type { PageInfo, UncheckedQuery } from './query.js';
import { type RootBounds, RootRows } from './root-rows.js';
import { layoutOf } from './select-list.js';

export interface ReadRequest extends RootBounds {
  readonly entity: Entity;
  readonly caller: Caller;
  readonly query: UncheckedQuery;
  readonly transaction?: Transaction | null | undefined;
  /** The only relations that the query may follow. Default: all. */
  readonly reach?: RelationTree | undefined;
  /** Relations to include besides those the query names. */
  readonly tree?: RelationTree | undefined;
  readonly prune?: boolean | undefined;
  /** Default true. */
  readonly plain?: boolean | undefined;
  /** The read is for one row, which `afterFind` hooks are told. */
  readonly single?: boolean | undefined;
  /** Page by the query's `first`, `after`, `last` and `before` instead of `limit` and `offset`. */
  readonly byCursor?: boolean | undefined;
  /** Also count the rows of all pages. */
  readonly total?: boolean | undefined;
}

export interface ReadResult {
  /** By attribute name, without what the caller may not read. */
  readonly rows: Row[];
  /** The primary key and version of the row at an index, whether or not they were selected or may be read. */
  identify(index: number): Row;
  readonly total?: number | undefined;
  readonly cursors?: string[] | undefined;
  readonly pageInfo?: PageInfo | undefined;
}

/** The one reader: services, reloads, routes and search all come through here. */
export async function read(request: ReadRequest): Promise<ReadResult> {
  const { entity, caller, query, within, ranking, tree, prune } = request;
  const { connection } = entity;
  caller.require(entity, 'read');

  const place = Place.root(caller, entity, request.reach);
  if (within)
    Place.root(caller, within.relation.source)
      .into(within.relation, '')
      .checking.reached.forEach((other) => place.checking.reached.add(other));
  const plan = planRead(place, query, { via: within?.relation, ranking, tree, prune });
  const page = request.byCursor ? planPage(plan, query, !caller.trusted) : undefined;
  const offset = checkAmount(query.offset, '/offset');
  const layout = layoutOf(plan);
  const extras = Object.keys(ranking?.extras ?? {});

  try {
    // Hooks run while no client is held: one that queries would otherwise wait on a pool of one for ever.
    const transaction = chooseTransaction(connection, request.transaction);
    const rules = await rulesAfterFindHooks(caller, place.checking.reached, transaction);
    const root = new RootRows(rules, plan, layout, request);
    const { level, ...paging } = await withReadSession(
      connection,
      { transaction, snapshot: plan.includes.length > 0 },
      async (session) => {
        const { rows, ...paging } = page
          ? await loadPage(session, root, page, layout.width + extras.length)
          : await loadRange(session, root, entity, plan.limit, offset);
        const level: Level = { plan, layout, rows, includes: [] };
        await loadIncludes(session, rules, level);
        const isLastPage = !page && rows.length < (plan.limit ?? Infinity) && (rows.length > 0 || !offset);
        const total = !request.total
          ? undefined
          : isLastPage
            ? (offset ?? 0) + rows.length
            : Number((await session.run(root.count()))[0]![0]);
        return { level, total, ...(paging as Pick<ReadResult, 'cursors' | 'pageInfo'>) };
      },
    );

    const results = (await assemble(level, {
      caller,
      transaction,
      plain: request.plain ?? true,
      single: request.single ?? false,
    })) as (Row | undefined)[];
    extras.forEach((name, position) =>
      results.forEach((row, index) => row && (row[name] = level.rows[index]![layout.width + position])),
    );
    const kept = <Item>(items: readonly Item[]) => items.filter((_, index) => results[index]);
    return {
      ...paging,
      rows: kept(results) as Row[],
      cursors: paging.cursors && kept(paging.cursors),
      identify: identifier(level, kept(level.rows)),
    };
  } catch (error) {
    throw readFailure(error, page);
  }
}

async function loadRange(
  session: Session,
  root: RootRows,
  entity: Entity,
  limit: number | undefined,
  offset: number | undefined,
): Promise<{ rows: Cells[] }> {
  const { rowsPerRead } = entity.connection.limits;
  const rows =
    limit === 0
      ? []
      : await session.run(root.select({ limit: Math.min(limit ?? Infinity, rowsPerRead + 1), offset }));
  if (rows.length > rowsPerRead) throw tooManyRows(rowsPerRead);
  return { rows };
}

function identifier({ plan: { entity }, layout }: Level, rows: readonly Cells[]): ReadResult['identify'] {
  const fields = entity.version ? [...entity.key, entity.version] : entity.key;
  const positions = fields.map((field) => layout.columns.indexOf(field));
  return (index) => pick(fields, positions, rows[index]!);
}

/** A value that passed our checks and that the server still refuses came from the query, not from a document. */
function readFailure(error: unknown, page: PagePlan | undefined): unknown {
  if (error instanceof ResourceError || !serverReport(error)?.code.startsWith('22'))
    return translateFailure(error);
  return page?.after || page?.before
    ? new ResourceError('invalid_cursor', 'The cursor is damaged.', { cause: error })
    : new ResourceError('invalid_query', 'A value in the query does not fit its column.', { cause: error });
}

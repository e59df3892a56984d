import type { Transaction } from 'sequelize';
import type { Caller } from '../access/caller.js';
import type { Entity, RelationTree, Row } from '../catalog/entity.js';
import { serverReport, translateFailure } from '../errors/database-failure.js';
import { logged } from '../errors/log-failure.js';
import { errorAt, ResourceError } from '../errors/resource-error.js';
import { chooseTransaction, type Session, withReadSession } from '../sql/session.js';
import { assemble } from './assemble/assemble.js';
import { NameResolver } from './filter/name-resolver.js';
import { loadPage, type PagePlan, planPage } from './load/keyset-page.js';
import type { Level, Results } from './load/level.js';
import { loadIncludes } from './load/load-includes.js';
import { type LoadedRoots, loadRange } from './load/offset-page.js';
import { type RootBounds, RootRows } from './load/root-rows.js';
import { rowReader } from './load/select-list.js';
import { planRead } from './plan/plan-read.js';
import { checkAmount } from './plan/query-parts.js';
import type { Ranking } from './plan/read-plan.js';
import type { PageInfo, UncheckedQuery } from './query.js';
import { rulesAfterFindHooks } from './rules/find-hooks.js';

export interface ReadRequest extends RootBounds {
  readonly entity: Entity;
  readonly caller: Caller;
  readonly query: UncheckedQuery;
  readonly ranking?: Ranking | undefined;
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
  const { entity, caller, query, within, ranking, tree, prune, plain = true, single = false } = request;
  const resolver = rootResolver(request);
  ranking?.reached?.forEach((other) => resolver.checking.reached.add(other));
  const { byCursor } = request;
  const plan = planRead(resolver, query, { via: within?.relation, ranking, tree, prune, byCursor });
  const page = byCursor ? planPage(plan, query, !caller.trusted) : undefined;
  const offset = checkAmount(query.offset, '/offset') ?? 0;

  try {
    // Hooks run while no client is held: one that queries would otherwise wait on a pool of one for ever.
    const transaction = chooseTransaction(entity.connection, request.transaction);
    const rules = await rulesAfterFindHooks(caller, resolver.checking.reached, transaction);

    const load = async (session: Session) => {
      const root = new RootRows(rules, plan, request, await ranking?.prepare(session));
      const roots = page ? await loadPage(session, root, page) : await loadRange(session, root, offset);
      const level: Level = { plan, layout: root.layout, rows: roots.rows, includes: [] };
      await loadIncludes(session, rules, level);
      const total = request.total ? (roots.total ?? (await root.count(session))) : undefined;
      return { root, level, roots: { ...roots, total } };
    };
    const snapshot = plan.includes.length > 0;
    const { root, level, roots } = await withReadSession(entity.connection, { transaction, snapshot }, load);

    const results = plan.limit === 0 ? [] : await assemble(level, { caller, transaction, plain, single });
    return resultOf(root, roots, results as Results<Row>);
  } catch (error) {
    throw logged(readFailure(error, page));
  }
}

function rootResolver({ entity, caller, reach, within }: ReadRequest): NameResolver {
  caller.require(entity, 'read');
  const resolver = NameResolver.root(caller, entity, reach);
  if (!within) return resolver;

  const { relation } = within;
  if (!caller.view(relation.source).byProperty.get(relation.name)!.readable) {
    throw errorAt('not_found', '', `This ${relation.source.name} has no such relation.`);
  }
  resolver.checking.reached.add(relation.source);
  if (relation.kind === 'manyToMany') resolver.checking.reached.add(relation.through.entity);
  return resolver;
}

function resultOf({ plan, layout, extras }: RootRows, roots: LoadedRoots, results: Results<Row>): ReadResult {
  const kept = <Item>(items: readonly Item[]) => items.filter((_, index) => results[index]);
  const [rows, cells] = [kept(results) as Row[], kept(roots.rows)];
  extras.forEach((name, offset) => {
    rows.forEach((row, index) => (row[name] = cells[index]![layout.width + offset]));
  });

  const { key, version } = plan.entity;
  const readIdentity = rowReader(version ? [...key, version] : key, layout.columns);
  const { total, cursors, pageInfo } = roots;
  return {
    rows,
    identify: (index) => readIdentity(cells[index]!),
    total,
    cursors: cursors && kept(cursors),
    pageInfo,
  };
}

/** A value that passed our checks and that the server still refuses came from the query, not from a document. */
function readFailure(error: unknown, page: PagePlan | undefined): unknown {
  const isBadValue = !(error instanceof ResourceError) && serverReport(error)?.code.startsWith('22');
  if (!isBadValue) return translateFailure(error);
  return page?.after || page?.before
    ? new ResourceError('invalid_cursor', 'The cursor is damaged.', { cause: error })
    : new ResourceError('invalid_query', 'A value in the query does not fit its column.', { cause: error });
}

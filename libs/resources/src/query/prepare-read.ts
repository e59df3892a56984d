// What `read`, `iterate` and `aggregate` share: the request, the roots that it may reach, and its failures.
import type { Transaction } from 'sequelize';
import type { Caller } from '../access/caller.js';
import type { Entity, Field, RelationTree } from '../catalog/entity.js';
import { serverReport, translateFailure, translateReadFailure } from '../errors/database-failure.js';
import { logged } from '../errors/log-failure.js';
import { errorAt, ResourceError } from '../errors/resource-error.js';
import { type Cells, chooseTransaction, type Session } from '../sql/session.js';
import { invalidQuery, NameResolver } from './filter/name-resolver.js';
import type { RootBounds } from './load/root-source.js';
import { checkScope, withinScope } from './plan/named-scopes.js';
import type { Ranking, Search } from './plan/read-plan.js';
import type { UncheckedQuery } from './query.js';
import { rulesAfterFindHooks } from './rules/find-hooks.js';
import type { RowRules, Standing } from './rules/row-rules.js';

export interface ReadRequest extends RootBounds {
  readonly entity: Entity;
  readonly caller: Caller;
  readonly query: UncheckedQuery;
  readonly ranking?: Search | undefined;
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
  readonly total?: boolean | 'estimated' | undefined;
  /** Also tell whether the parent of `within` is there. */
  readonly checksParent?: boolean | undefined;
  /** A column that `identify` gives beside the key. */
  readonly address?: Field | undefined;
  /** Given by a write that is read back. It is awaited once the rows are here, before any hook or getter sees them. */
  readonly confirm?: (() => Promise<void>) | undefined;
  /** Given by a write without a transaction, which goes in the same round trip. */
  readonly write?: WriteAhead | undefined;
}

/** A write of one row that has yet to be sent. */
export interface WriteAhead {
  /** Sends it, and has it return these columns of its row, unless the caller may not read that. It fails past `byteLimit`. */
  returning(columns: readonly Field[], byteLimit: number): Promise<Cells[]>;
  /** Stands for `withReadSession`, and sends it ahead of the read's statement. */
  before<Result>(work: (session: Session) => Promise<Result>): Promise<Result>;
}

/** What a planner starts from. */
export interface Roots {
  readonly resolver: NameResolver;
  readonly standing: Standing;
  readonly ranking: Ranking | undefined;
}

/** A request whose query has been checked and whose find hooks have run. */
export interface Prepared<Plan> {
  readonly plan: Plan;
  /** Their caller cannot read what a find hook left out. */
  readonly rules: RowRules;
  readonly ranking: Ranking | undefined;
  readonly transaction: Transaction | undefined;
}

/** All that comes before a client is taken: a hook that queries would otherwise wait on a pool of one for ever. */
export async function prepare<Plan>(
  request: ReadRequest,
  planner: (roots: Roots) => Plan,
): Promise<Prepared<Plan>> {
  const { entity, caller } = request;
  const roots = checkRoots(request);
  const plan = planner(roots);
  const transaction = chooseTransaction(entity.connection, request.transaction);
  const hooked = await rulesAfterFindHooks(caller, roots.resolver.checking.reached, transaction).catch(
    (error: unknown) => {
      throw readFailure(error);
    },
  );
  const rules = hooked.under(entity, roots.standing);
  if (rules.caller === caller) return { plan, rules, ranking: roots.ranking, transaction };

  const narrowed = checkRoots({ ...request, caller: rules.caller });
  return { plan: planner(narrowed), rules, ranking: narrowed.ranking, transaction };
}

/** Decides which roots the caller may ask for, and which names they have. */
function checkRoots(request: ReadRequest): Roots {
  const { entity, caller, reach, within, ranking, query } = request;
  caller.require(entity, 'read');
  const named = checkScope(entity, query.scope);
  // A scope's page is one of a list, and says nothing of the rows that keys ask for.
  const scope =
    named && (request.keys ?? request.where) ? { ...named, limit: undefined, offset: undefined } : named;
  const deleted = checkDeleted(request) ?? (scope?.paranoid === false ? 'include' : undefined);
  const resolver = withinScope(NameResolver.root(caller, entity, reach), scope);

  const { reached } = resolver.checking;
  if (within) {
    const { relation } = within;
    if (!caller.view(relation.source).byProperty.get(relation.name)!.readable) {
      throw errorAt('not_found', '', `This ${relation.source.name} has no such relation.`);
    }
    reached.add(relation.source);
    if (relation.kind === 'manyToMany') reached.add(relation.through.entity);
  }
  return { resolver, standing: { scope, deleted }, ranking: ranking?.(resolver) };
}

function checkDeleted({ entity, caller, query: { deleted } }: ReadRequest): Standing['deleted'] {
  if (deleted === undefined) return undefined;
  if (deleted !== 'only' && deleted !== 'include')
    throw invalidQuery('/deleted', 'Expected "only" or "include".', 'invalid_value');
  if (!entity.deletedAt)
    throw invalidQuery('/deleted', `${entity.name} is not paranoid, so it keeps no deleted rows.`);
  caller.require(entity, 'delete', '/deleted');
  return deleted;
}

/**
 * A value that passed our checks and that the server still refuses came from the query or its cursor.
 * A read that locks rows is the first step of its caller's write, and collides as a write does.
 */
export function readFailure(error: unknown, hasCursor = false, locksRows = false): unknown {
  const isBadValue = !(error instanceof ResourceError) && serverReport(error)?.code.startsWith('22');
  if (!isBadValue) return logged(locksRows ? translateFailure(error) : translateReadFailure(error));
  return hasCursor
    ? new ResourceError('invalid_cursor', 'The cursor is damaged.', { cause: error })
    : new ResourceError('invalid_query', 'A value in the query does not fit its column.', { cause: error });
}

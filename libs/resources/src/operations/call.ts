import type { Transaction } from 'sequelize';
import type { Access } from '../access/access.js';
import type { Caller } from '../access/caller.js';
import type { EntityView } from '../access/entity-view.js';
import type { AppContext } from '../catalog/declarations.js';
import type { Entity, Row } from '../catalog/entity.js';
import type { ContextRequest } from '../catalog/settings.js';
import { describedIn } from '../database/described-entity.js';
import type { Writer } from '../embed/writer.js';
import { declarationError } from '../errors/resource-error.js';
import type { Searcher } from '../search/searcher.js';
import { runAsHook } from '../sql/open-call.js';
import { transact } from '../sql/transact.js';
import { copyValue } from '../sql/values/copy-value.js';
import { type AskedQuery, checkQuery, readsManyRows } from './check-query.js';
import type { CrudQuery, CrudRequest } from './crud-request.js';
import type { Increment } from './dto/increments.js';
import type { PartialRow } from './dto/omissions.js';
import { isRead, type Operation, type Target } from './operation.js';
import { checkPreconditions, type Preconditions } from './preconditions.js';
import type { Endpoint, Resource } from './resource/describe-resource.js';
import type { Responder } from './responder.js';

export interface Services {
  readonly access: Access;
  readonly writer: Writer;
  readonly searcher: Searcher;
}

/** The optional routes answer to the name of the route whose work they do, so that a hook need not know them. */
const knownAs = {
  aggregate: 'list',
  export: 'list',
  updateMany: 'update',
  deleteMany: 'delete',
  purge: 'delete',
} as const;

/** What an operation is asked, parsed. The query and the body are taken only once what comes before them has passed. */
export interface CallInput {
  /** What the application's code finds in `request.raw`. */
  readonly raw: ContextRequest;
  readonly key?: Row | undefined;
  /** For each relation on the way to the endpoint, the key that follows it, if one does. */
  readonly relatedKeys?: readonly (Row | undefined)[];
  readonly preconditions?: Preconditions;
  query?(): AskedQuery | undefined;
  body?(describes: Entity): unknown;
}

/** One run of an operation. Users know it as a `CrudRequest`. */
export class Call implements CrudRequest {
  /** Under the `key` option, it gains the primary key once the row is looked up. */
  key: Row | undefined;
  readonly relatedKeys: readonly (Row | undefined)[];
  /** The query as it was asked, whatever a hook makes of `query`. */
  readonly asked: CrudQuery<unknown>;
  query: CrudQuery<unknown>;
  /** The body for our own code, which changes nothing in it. */
  input: unknown;
  private isInputShared = false;
  assigned: Row = {};
  /** From `addFilter`. */
  serverFilters: object[] = [];
  transaction: Transaction | undefined;
  /** No hook of the controller follows the write in its transaction. */
  endsWithWrite = false;
  /** For the `Outcome`. */
  version: unknown;
  createdKey: readonly unknown[] | undefined;
  /** Those of the body, for a DTO to see their results. */
  increments: readonly Increment[] = [];
  /** Those of an update's body, for a DTO to check the ones that are new. */
  partialRows: readonly PartialRow[] = [];

  /** An attempt at a write exchanges it if a migration has retyped its entity. */
  resource: Resource;
  readonly operation: Operation;
  readonly caller: Caller;
  readonly preconditions: Preconditions;
  readonly raw: ContextRequest;

  constructor(
    readonly services: Services,
    target: Target,
    given: CallInput,
    readonly responder: Responder,
  ) {
    this.resource = target.resource;
    this.operation = target.operation;
    this.caller = target.caller;
    this.raw = given.raw;
    this.key = given.key;
    this.relatedKeys = given.relatedKeys ?? [];
    this.preconditions = given.preconditions ?? {};
    checkPreconditions(this);
    this.query = checkQuery(target, given.query?.());
    this.asked = copyValue(this.query);
    this.body = given.body?.(this.bodyEntity);
  }

  get endpoint(): Endpoint {
    return this.resource.endpoints.get(this.operation.association)!;
  }

  get view(): EntityView {
    return this.caller.view(this.endpoint.entity);
  }

  /** Within an attempt it is copied when a hook first asks for it, since a large body may fit the heap only once. */
  get body(): unknown {
    if (this.isInputShared) this.body = copyValue(this.input);
    return this.input;
  }

  set body(body: unknown) {
    this.input = body;
    this.isInputShared = false;
  }

  get route(): CrudRequest['route'] {
    const { name } = this.operation;
    return name in knownAs ? knownAs[name as keyof typeof knownAs] : (name as CrudRequest['route']);
  }

  get handler() {
    return this.operation.handler;
  }

  get association() {
    return this.operation.association;
  }

  get context(): AppContext {
    return this.caller.appContext;
  }

  /** The key that ends the URL. */
  get rowKey(): Row | undefined {
    return this.endpoint.via ? this.relatedKeys.at(-1) : this.key;
  }

  /** Whether the body is a list of rows, and so is the response. */
  get isForMany(): boolean {
    return Array.isArray(this.input);
  }

  /** The entity that the body describes: on a member of a many-to-many, the link. */
  get bodyEntity(): Entity {
    const { via, entity } = this.endpoint;
    return via?.kind === 'manyToMany' && this.rowKey ? via.through.entity : entity;
  }

  setHeader(name: string, value: string): void {
    this.responder.setHeader(name, value);
  }

  addFilter(filter: object): void {
    if (!isRead(this.operation) && !readsManyRows(this.operation))
      throw declarationError(
        'request.addFilter',
        'A write of one row takes no filter. Use a policy or `scope`.',
      );
    this.serverFilters.push(filter);
  }

  /** Runs a hook of the controller, if it has one, so that its queries join the request's write. */
  runHook<Args extends unknown[], Result>(
    hook: ((...args: Args) => Result) | undefined,
    ...args: Args
  ): Promise<Awaited<Result>> | undefined {
    return hook && runAsHook(this.transaction, () => hook(...args));
  }

  /** A deadlock makes `work` start over, so each attempt gets its own copy of whatever a hook can change. */
  async transact<Result>(work: () => Promise<Result>): Promise<Result> {
    const { input, query, assigned, serverFilters } = this;
    const attempt = async (transaction: Transaction) => {
      this.resource = this.resource.typedAs(await describedIn(transaction, this.resource.entity));
      Object.assign(this, copyValue({ query, assigned, serverFilters }), {
        transaction,
        input,
        isInputShared: true,
      });
      return work();
    };
    try {
      return await transact(this.resource.entity.connection, undefined, attempt, this.caller);
    } finally {
      this.transaction = undefined;
    }
  }
}

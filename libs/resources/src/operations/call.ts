import type { Transaction } from 'sequelize';
import type { Access } from '../access/access.js';
import type { Caller } from '../access/caller.js';
import type { EntityView } from '../access/entity-view.js';
import type { AppContext } from '../catalog/declarations.js';
import type { Entity, Row } from '../catalog/entity.js';
import type { ContextRequest } from '../catalog/settings.js';
import { extend } from '../collections/extend.js';
import { describedIn } from '../database/described-entity.js';
import type { Writer } from '../embed/writer.js';
import { declarationError, ResourceError } from '../errors/resource-error.js';
import type { Searcher } from '../search/searcher.js';
import { runAsHook } from '../sql/open-call.js';
import { transact } from '../sql/transact.js';
import { copyValue } from '../sql/values/copy-value.js';
import type { Endpoint, Resource } from './resource/describe-resource.js';
import type { Route } from '../http/boot/route-table.js';
import type { CrudQuery, CrudRequest } from './crud-request.js';
import type { Increment } from './dto/increments.js';
import type { PartialRow } from './dto/omissions.js';
import type { Exchange } from '../http/exchange.js';
import { parseQuery } from '../http/request/parse-query.js';
import { checkPreconditionHeaders } from './preconditions.js';
import { readsManyRows } from './query-parts.js';
import { readBody } from '../http/request/read-body.js';
import { addressInUrl, keyInUrl } from '../http/request/url-key.js';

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

/** One request, parsed. Users know it as a `CrudRequest`. */
export class Call implements CrudRequest {
  /** Under the `key` option, it gains the primary key once the row is looked up. */
  key: Row | undefined;
  /** For each relation on the way to the endpoint, the key that follows it in the URL, if one does. */
  readonly relatedKeys: readonly (Row | undefined)[];
  /** The query as the URL has it, whatever a hook makes of `query`. */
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
  /** For the response's headers, which are set only when the handler has succeeded. */
  version: unknown;
  location: string | undefined;
  /** Those of the body, for a DTO to see their results. */
  increments: readonly Increment[] = [];
  /** Those of an update's body, for a DTO to check the ones that are new. */
  partialRows: readonly PartialRow[] = [];

  constructor(
    readonly services: Services,
    /** An attempt at a write exchanges it if a migration has retyped its entity. */
    public resource: Resource,
    readonly declared: Route,
    readonly exchange: Exchange,
    readonly caller: Caller,
  ) {
    const { endpoint } = this;
    for (const { source, name } of endpoint.relations) {
      if (!caller.view(source).byProperty.get(name)!.readable) throw notFound(source);
    }
    const request = { resource, declared, endpoint, exchange, caller };
    const [place] = declared.keys;
    this.key =
      place && resource.address
        ? addressInUrl(request, resource.address, place)
        : keyInUrl(request, resource.entity, place);
    this.relatedKeys = endpoint.relations.map(({ target }, index) =>
      keyInUrl(request, target, declared.keys[index + 1]),
    );
    checkPreconditionHeaders(request);
    this.query = parseQuery(request);
    this.asked = copyValue(this.query);
    this.body = declared.takesBody ? readBody(extend(request, { bodyEntity: this.bodyEntity })) : undefined;
  }

  get endpoint(): Endpoint {
    return this.resource.endpoints.get(this.declared.association)!;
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
    const { name } = this.declared;
    return name in knownAs ? knownAs[name as keyof typeof knownAs] : (name as CrudRequest['route']);
  }

  get handler() {
    return this.declared.handler;
  }

  get association() {
    return this.declared.association;
  }

  get context(): AppContext {
    return this.caller.appContext;
  }

  get raw(): ContextRequest {
    return this.exchange.request;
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
    this.exchange.setHeader(name, value);
  }

  addFilter(filter: object): void {
    if (this.declared.verb !== 'GET' && !readsManyRows(this.declared))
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

export function notFound(entity: Entity): ResourceError {
  return new ResourceError('not_found', `There is no such ${entity.name}.`);
}

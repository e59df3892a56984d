import type { Transaction } from 'sequelize';
import type { Access } from '../access/access.js';
import type { Caller } from '../access/caller.js';
import type { EntityView } from '../access/entity-view.js';
import type { AppContext } from '../catalog/declarations.js';
import type { Entity, Row } from '../catalog/entity.js';
import type { ContextRequest } from '../catalog/settings.js';
import type { Writer } from '../embed/writer.js';
import { ResourceError } from '../errors/resource-error.js';
import type { Searcher } from '../search/searcher.js';
import { transact } from '../sql/transact.js';
import type { Endpoint, Resource } from './boot/describe-resource.js';
import type { Route } from './boot/route-table.js';
import type { CrudQuery, CrudRequest } from './crud-request.js';
import type { Increment } from './dto/increments.js';
import type { Exchange } from './http/exchange.js';
import { parseQuery } from './http/parse-query.js';
import { copyOf } from './http/plain-data.js';
import { readBody } from './http/read-body.js';
import { keyInUrl } from './http/url-key.js';

export interface Services {
  readonly access: Access;
  readonly writer: Writer;
  readonly searcher: Searcher;
}

/** One request, parsed. Users know it as a `CrudRequest`. */
export class Call implements CrudRequest {
  readonly endpoint: Endpoint;
  readonly view: EntityView;
  readonly key: Row | undefined;
  /** For each relation on the way to the endpoint, the key that follows it in the URL, if one does. */
  readonly relatedKeys: readonly (Row | undefined)[];
  assigned: Row = {};
  query: CrudQuery<unknown>;
  body: unknown;
  transaction: Transaction | undefined;
  /** For the response's headers, which are set only when the handler has succeeded. */
  version: unknown;
  location: string | undefined;
  /** Those of the body whose results a DTO has yet to see. */
  increments: readonly Increment[] = [];

  constructor(
    readonly services: Services,
    readonly resource: Resource,
    readonly declared: Route,
    readonly exchange: Exchange,
    readonly caller: Caller,
  ) {
    const endpoint = (this.endpoint = resource.endpoints.get(declared.association)!);
    this.view = caller.view(endpoint.entity);
    for (const { source, name } of endpoint.relations) {
      if (!caller.view(source).byProperty.get(name)!.readable) throw notFound(source);
    }
    const request = { resource, declared, endpoint, exchange, caller };
    this.key = keyInUrl(request, resource.entity, declared.keys[0]);
    this.relatedKeys = endpoint.relations.map(({ target }, index) =>
      keyInUrl(request, target, declared.keys[index + 1]),
    );
    this.query = parseQuery(request);
    this.body = declared.takesBody ? readBody({ ...request, bodyEntity: this.bodyEntity }) : undefined;
  }

  get route() {
    return this.declared.name;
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
    return Array.isArray(this.body);
  }

  setHeader(name: string, value: string): void {
    this.exchange.setHeader(name, value);
  }

  /** A deadlock makes `work` start over, so each attempt gets its own copy of whatever a hook can change. */
  async transact<Result>(work: () => Promise<Result>): Promise<Result> {
    const { body, query, assigned } = this;
    const attempt = (transaction: Transaction) => {
      Object.assign(this, copyOf({ body, query, assigned }), { transaction });
      return work();
    };
    try {
      return await transact(this.resource.entity.connection, undefined, attempt, this.caller);
    } finally {
      this.transaction = undefined;
    }
  }

  /** What every call of the writer starts from. */
  writing() {
    const caller = this.caller.assigning(this.bodyEntity, this.assigned);
    const { tree, reach } = this.endpoint;
    return { entity: this.resource.entity, caller, transaction: this.transaction!, tree, reach };
  }

  /** The entity that the body describes: on a member of a many-to-many, the link. */
  get bodyEntity(): Entity {
    const { via, entity } = this.endpoint;
    return via?.kind === 'manyToMany' && this.rowKey ? via.through.entity : entity;
  }
}

export function notFound(entity: Entity): ResourceError {
  return new ResourceError('not_found', `There is no such ${entity.name}.`);
}

import type { StreamableFile } from '@nestjs/common';
import type { Row } from '../catalog/entity.js';
import { extend } from '../collections/extend.js';
import { addressOf, keyParts, showsKey } from '../operations/handlers/present.js';
import type { Target } from '../operations/operation.js';
import { isOn } from '../operations/resource/main-routes.js';
import type { AllRows, ListPage, Responder } from '../operations/responder.js';
import type { Outcome } from '../operations/run-operation.js';
import { serializerFor } from '../serializer/serialize.js';
import type { Route } from './boot/route-table.js';
import { ESTIMATED_HEADER } from './dialects/count.js';
import { native } from './dialects/native.js';
import type { QueryDialect } from './dialects/query-dialect.js';
import { isNotModified, tagResponse } from './entity-tags.js';
import type { Exchange } from './exchange.js';
import { sendFile } from './export/send-file.js';
import { joinKey, needsComma } from './key-text.js';
import { dialectEntity } from './request/dialect-entity.js';
import { searchParams } from './request/search-params.js';

/** Turns the results of one request into its body and headers. */
export class HttpResponder implements Responder {
  readonly added: readonly string[];
  readonly deleted: Responder['deleted'];

  constructor(
    private readonly exchange: Exchange,
    private readonly route: Route,
  ) {
    const { added, dialect } = route.style;
    this.added = added;
    this.deleted = dialect.deleted && ((target, key) => dialect.deleted!(shownKey(target, dialect, key)));
  }

  adder(target: Target, name: string): (key: Row) => unknown {
    if (name !== 'href') return (key) => wholeKey(target, key);
    const base = this.exchange.pathWithout(this.route.tail);
    return (key) => (target.endpoint.via?.many === false ? base : this.urlOf(base, addressOf(target, key)));
  }

  page(target: Target, listed: ListPage): unknown {
    const { exchange } = this;
    const { association, handler, style } = this.route;
    const { rows, total, estimated } = listed;
    const path = exchange.pathWithout(0);
    const hasMeta =
      handler === 'list' && isOn(target.resource, { association: undefined, name: 'meta' }, false);
    const page = extend(listed, {
      entity: dialectEntity(target),
      route: association ? 'list' : handler,
      association,
      metaUrl: hasMeta ? `${path}/meta` : undefined,
      urlWith(changes: Readonly<Record<string, string | number>>) {
        const params = searchParams(exchange.queryString);
        for (const [name, value] of Object.entries(changes)) params.set(name, String(value));
        return `${path || '/'}?${params.toString()}`;
      },
    });
    const plain = style.envelope ? { count: total ?? null, ...(estimated && { estimated }), rows } : rows;
    const { headers = {}, body = plain } = style.dialect.respond?.(page) ?? native.respond(page);
    for (const [name, value] of Object.entries(headers)) if (value) exchange.appendHeader(name, value);
    if (estimated) exchange.setHeader(ESTIMATED_HEADER, 'true');
    exchange.includeInTag(JSON.stringify(headers) + (estimated ? ESTIMATED_HEADER : ''));
    return body;
  }

  file(target: Target, rows: AllRows): Promise<StreamableFile> {
    return sendFile(this.exchange, target, rows);
  }

  setHeader(name: string, value: string): void {
    this.exchange.setHeader(name, value);
  }

  /** Sets what a response has only when its handler has succeeded, and gives its body. */
  finish({ body, version, createdKey }: Outcome): unknown {
    const { exchange, route } = this;
    const location = createdKey && this.urlOf(exchange.pathWithout(route.tail), createdKey);
    if (location) exchange.setHeader('Location', location);
    const tag = version === undefined ? undefined : tagResponse(exchange, version, body);
    if (route.verb === 'GET' && isNotModified(exchange, tag)) exchange.setStatus(304);
    return body;
  }

  private urlOf(base: string, parts: readonly unknown[] | undefined): string | undefined {
    if (!parts) return undefined;
    const segment = joinKey(parts);
    return `${base}/${segment}${needsComma(segment, this.route.reserved) ? ',' : ''}`;
  }
}

function wholeKey({ caller, endpoint: { entity, address } }: Target, key: Row): unknown {
  const parts = keyParts(caller.view(entity), address, key);
  return parts.length === 1 ? parts[0] : joinKey(parts);
}

/** As much of a deleted row's key as the caller may read. */
function shownKey(target: Target, { keyField }: QueryDialect, key: Row | undefined): Row {
  const {
    caller,
    endpoint: { entity, address },
  } = target;
  const view = caller.view(entity);
  if (!key || !showsKey(view, address)) return {};
  const members = [...new Set([...entity.key, ...address])].map((field) => view.of(field));
  const fields = members.filter(({ readable }) => readable).map(({ name }) => name);
  const shown = serializerFor(caller, entity, { fields })(key);
  if (keyField !== undefined && !view.byName.has(keyField)) shown[keyField] = wholeKey(target, key);
  return shown;
}

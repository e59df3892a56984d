import type { ServerResponse } from 'node:http';
import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { ContextRequest } from '../catalog/settings.js';
import { replaceMethod } from '../collections/replace-method.js';
import { ResourceError } from '../errors/resource-error.js';

/** What Express and Fastify have in common. */
interface HttpRequest extends ContextRequest {
  readonly method: string;
  readonly url: string;
  readonly originalUrl?: string;
  readonly params: Readonly<Record<string, string>>;
  readonly body?: unknown;
  /** Set in an application created with `rawBody: true`. */
  readonly rawBody?: unknown;
  /** On Express, whether a parser got any bytes. */
  readonly readableDidRead?: boolean;
}

interface HttpResponse {
  header(name: string, value: string): unknown;
  getHeader(name: string): unknown;
  status(code: number): unknown;
  /** Express sends objects through `json`, and Fastify through `send`. */
  json?: (body: unknown) => unknown;
  send: (body: unknown) => unknown;
  /** Express's response is Node's own, and Fastify's holds it. */
  readonly raw?: ServerResponse;
  readonly app?: { get(setting: 'etag fn'): ((body: string) => string | undefined) | undefined };
}

/** Both routers pass over an origin and a fragment. Echoed, either that origin or a leading `//` would name a host. */
const PATH = /^(?:[a-z][a-z\d+.-]*:\/\/[^/?#]*)?(?:\/(?=\/))*([^?#]*)/i;

/** A request and its response, on either platform. Its fields are private so that no global pipe walks into them. */
export class Exchange {
  readonly #host: ExecutionContext;
  readonly #request: HttpRequest;
  readonly #response: HttpResponse;

  constructor(host: ExecutionContext) {
    this.#host = host;
    this.#request = host.getArgByIndex(0);
    this.#response = host.getArgByIndex(1);
  }

  get host(): ExecutionContext {
    return this.#host;
  }

  get outgoing(): ServerResponse {
    return this.#response.raw ?? (this.#response as unknown as ServerResponse);
  }

  get request(): HttpRequest {
    return this.#request;
  }

  /** Neither platform reads `a[b]=c` by default, so the grammars start from the text. */
  get queryString(): string {
    const { url } = this.#request;
    const start = url.indexOf('?');
    return start < 0 ? '' : url.slice(start + 1);
  }

  /** The path's segments as they were sent, still encoded. */
  segments(): string[] {
    const { url, originalUrl = url } = this.#request;
    return PATH.exec(originalUrl)![1]!.replace(/\/$/, '').split('/');
  }

  /** The path without its last `tail` segments, safe to put in a header. */
  pathWithout(tail: number): string {
    const segments = this.segments();
    const path = segments.slice(0, segments.length - tail).join('/');
    return path.replace(/[^\w\-.~!$&'()*+,;=:@/%]/g, (character) => encodeURIComponent(character));
  }

  header(name: string): string | undefined {
    return this.#request.headers[name]?.toString();
  }

  setHeader(name: string, value: string): void {
    this.#response.header(name, value);
  }

  /** Keeps what a middleware has put in a header that is a list. */
  appendHeader(name: string, value: string): void {
    const present = this.#response.getHeader(name) as string | string[] | undefined;
    this.setHeader(name, present === undefined ? value : [present, value].flat().join(', '));
  }

  /** Tells caches that the response depends on this header of the request. */
  vary(name: string): void {
    const present = [(this.#response.getHeader('Vary') as string | string[] | undefined) ?? []]
      .flat()
      .join()
      .toLowerCase()
      .split(/\s*,\s*/);
    if (!present.includes(name.toLowerCase()) && !present.includes('*')) this.appendHeader('Vary', name);
  }

  setStatus(code: number): void {
    this.#response.status(code);
  }

  /** Express makes an ETag of the body alone, and a list says in its headers how many rows there are. */
  includeInTag(text: string): void {
    const response = this.#response;
    const { send, app } = response;
    const tagOf = app?.get('etag fn');
    if (!tagOf) return;
    replaceMethod(response, 'send', (body) => {
      const tag = typeof body === 'string' && !response.getHeader('ETag') && tagOf(text + body);
      if (tag) this.setHeader('ETag', tag);
      return send.call(response, body);
    });
  }

  /**
   * A filter of ours would take the error from the application's own. So the error goes its usual way, and the
   * response is typed as a problem only if the problem is what gets sent.
   */
  expectProblem(error: unknown): void {
    if (!(error instanceof ResourceError)) return;
    const response = this.#response;
    const method = response.json ? 'json' : 'send';
    const send = response[method]!;
    response[method] = (body) => {
      if (body === error.getResponse())
        this.setHeader('Content-Type', 'application/problem+json; charset=utf-8');
      return send.call(response, body);
    };
  }
}

/** A custom parameter, which a global `ValidationPipe` leaves alone. */
export const ExchangeParameter = createParamDecorator(
  (_: unknown, host: ExecutionContext) => new Exchange(host),
);

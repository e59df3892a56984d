import { extend } from '../../collections/extend.js';
import type { CallInput } from '../../operations/call.js';
import { versionsIn } from '../entity-tags.js';
import { parseQuery } from './parse-query.js';
import { readBody } from './read-body.js';
import type { RoutedRequest } from './routed-request.js';
import { keysInUrl } from './url-key.js';

export function parseRequest(request: RoutedRequest): CallInput {
  const { exchange, operation } = request;
  const { key, relatedKeys } = keysInUrl(request);
  return {
    raw: exchange.request,
    key,
    relatedKeys,
    preconditions: {
      match: versionsIn(exchange.header('if-match')),
      noneMatch: versionsIn(exchange.header('if-none-match')),
    },
    query: () => parseQuery(request),
    body: (bodyEntity) => (operation.takesBody ? readBody(extend(request, { bodyEntity })) : undefined),
  };
}

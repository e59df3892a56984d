import type { EntityView } from '../../access/entity-view.js';
import type { Row } from '../../catalog/entity.js';
import type { ReadResult } from '../../query/read.js';
import { serializerFor } from '../../serializer/serialize.js';
import type { Resource } from '../boot/describe-resource.js';
import type { Call } from '../call.js';
import { joinKey, keyParts } from '../http/key-text.js';
import { selectedPaths } from '../http/nested-queries.js';

const ALL = { all: true };

/** Loaded rows as the caller is sent them. */
export function present(call: Call, result: ReadResult): Row[] {
  const { entity, via } = call.endpoint;
  const serialize = serializerFor(
    call.caller,
    entity,
    { include: ALL, fields: selectedPaths(call.query) },
    via,
  );
  const rows = result.rows.map((row) => serialize(row));

  for (const name of addedNames(call.resource, call.view)) {
    const valueOf = name === 'href' ? urlMaker(call) : (key: Row) => wholeKey(call, key);
    rows.forEach((row, index) => (row[name] = valueOf(result.identify(index))));
  }
  return rows;
}

/** What the controller adds to each row, and so passes over when a row comes back. */
export function addedNames({ href, dialect }: Resource, view: EntityView): string[] {
  const names = [href ? 'href' : undefined, dialect.keyField];
  return names.filter(
    (name): name is string => name !== undefined && !view.byName.has(name) && showsKey(view),
  );
}

/** A URL holds the key, so there is none for a caller who may not read it. */
export function showsKey(view: EntityView): boolean {
  const { entity } = view;
  return entity.key.length > 0 && entity.key.every((field) => view.of(field).readable);
}

export function urlMaker({ exchange, declared, view, endpoint: { via } }: Call): (key: Row) => string {
  const base = exchange.pathWithout(declared.tail);
  return (key) => (via && !via.many ? base : `${base}/${joinKey(view, key)}`);
}

export function wholeKey({ view }: Call, key: Row): unknown {
  return view.entity.key.length === 1 ? keyParts(view, key)[0] : joinKey(view, key);
}

import type { EntityView } from '../../access/entity-view.js';
import type { Field, Row } from '../../catalog/entity.js';
import type { ReadResult } from '../../query/read.js';
import { serializerFor } from '../../serializer/serialize.js';
import type { Call } from '../call.js';
import { joinKey, keyParts, needsComma } from '../../http/key-text.js';
import { selectedPaths } from '../nested-queries.js';
import { queryCaller } from './query-caller.js';

const ALL = { all: true };

/** Loaded rows as the caller is sent them. */
export function present(call: Call, result: ReadResult): Row[] {
  const { entity, via } = call.endpoint;
  const fields = selectedPaths(call.query);
  const caller = fields.length > 0 ? queryCaller(call) : call.caller;
  const serialize = serializerFor(caller, entity, { include: ALL, fields }, via);
  const rows = result.rows.map((row) => serialize(row));

  for (const name of addedNames(call, call.view)) {
    const valueOf = name === 'href' ? urlMaker(call) : (key: Row) => wholeKey(call, key);
    rows.forEach((row, index) => (row[name] = valueOf(result.identify(index)) ?? null));
  }
  return rows;
}

/** What the controller adds to each row, and so passes over when a row comes back. */
export function addedNames({ resource: { href, dialect }, endpoint }: Call, view: EntityView): string[] {
  const address = view.entity === endpoint.entity ? endpoint.address : view.entity.key;
  const names = [href ? 'href' : undefined, dialect.keyField];
  return names.filter(
    (name): name is string => name !== undefined && !view.byName.has(name) && showsKey(view, address),
  );
}

/** A URL holds the key, so there is none for a caller who may not read it. */
export function showsKey(view: EntityView, address: readonly Field[]): boolean {
  return address.length > 0 && address.every((field) => view.of(field).readable);
}

/** A row that lacks a value for the attribute in the `key` option has no URL. */
export function urlMaker({
  exchange,
  declared,
  view,
  endpoint: { via, address },
}: Call): (key: Row) => string | undefined {
  const base = exchange.pathWithout(declared.tail);
  return (key) => {
    if (via && !via.many) return base;
    if (address.some(({ name }) => (key[name] ?? null) === null)) return undefined;
    const segment = joinKey(keyParts(view, address, key));
    return `${base}/${segment}${needsComma(segment, declared.reserved) ? ',' : ''}`;
  };
}

export function wholeKey({ view, endpoint: { address } }: Call, key: Row): unknown {
  const parts = keyParts(view, address, key);
  return parts.length === 1 ? parts[0] : joinKey(parts);
}

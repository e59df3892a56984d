import type { Client } from 'pg';

// text, json, real, double precision, char, varchar, time, uuid, jsonb
const COMMON_TYPES = [25, 114, 700, 701, 1042, 1043, 1083, 2950, 3802];
const NO_TYPE: number = 0;

const builtIn = new WeakMap<object, boolean>();

/** Whether the application has given pg a parser of its own, which may throw once a row is stored. */
export function hasApplicationParsers(client: Client): boolean {
  const asText: unknown = client.getTypeParser(NO_TYPE);
  return COMMON_TYPES.some((oid) => {
    const parser = client.getTypeParser(oid) as object;
    return parser !== asText && !isBuiltIn(parser);
  });
}

/** pg reads these types with `parseFloat` and `JSON.parse`. */
function isBuiltIn(parser: object): boolean {
  let is = builtIn.get(parser);
  if (is === undefined)
    builtIn.set(parser, (is = /^(bound parse|parseFloat)$/.test((parser as { name: string }).name)));
  return is;
}

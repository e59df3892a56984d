import type { Client, FieldDef } from 'pg';
import type { Connection } from '../catalog/entity.js';
import { parserOf } from './cell-parsers.js';
import type { Answer } from './pipeline.js';
import type { Sections } from './sql.js';
import { readArrayText } from './values/array-text.js';

/** Parses the arrays that the driver left as text. It returns a promise only if there may be some. */
export function readUnreadArrays(
  connection: Connection,
  client: Client,
  { fields, rows, sectionRows }: Answer,
  sections: Sections | undefined,
): Promise<void> | undefined {
  const unread: (() => Promise<void>)[] = [];
  (sections?.list ?? [{ start: 0, width: fields.length }]).forEach(({ start, width }, section) => {
    const own = sectionRows?.[section] ?? rows;
    for (let index = 0; index < width && own.length > 0; index++) {
      const field = fields[start + index]!;
      if (mayBeUnreadArray(field, own, index))
        unread.push(() => readArrays(connection, client, field, own, index));
    }
  });
  if (unread.length === 0) return undefined;
  return (async () => {
    for (const read of unread) await read();
  })();
}

// name, text, json, char, varchar, jsonb
const MAY_HOLD_ANY_TEXT = new Set([19, 25, 114, 1042, 1043, 3802]);

const ARRAY_START = /^(\{|\[-?\d+:)/;

/** The driver leaves as text an array that it has not heard of: one of a domain, or of an enum newer than the pool. */
function mayBeUnreadArray({ dataTypeID }: FieldDef, rows: readonly unknown[][], index: number): boolean {
  if (MAY_HOLD_ANY_TEXT.has(dataTypeID)) return false;
  const cell = rows.find((cells) => cells[index] !== null)?.[index];
  return typeof cell === 'string' && ARRAY_START.test(cell);
}

type Element = readonly [oid: number, delimiter: string];

// What a type's OID stands for never changes, so each is asked about once. Null is for a type that is no array.
const knownElements = new WeakMap<Connection, Map<number, Element | null>>();

const ELEMENT = `
  WITH RECURSIVE chain (id) AS (
    SELECT typelem FROM pg_type WHERE oid = $1 AND typcategory = 'A'
    UNION ALL
    SELECT typbasetype FROM chain JOIN pg_type ON oid = id WHERE typtype = 'd')
  SELECT id::text, typdelim::text FROM chain JOIN pg_type ON oid = id WHERE typtype <> 'd'`;

async function readArrays(
  connection: Connection,
  client: Client,
  { dataTypeID }: FieldDef,
  rows: unknown[][],
  index: number,
): Promise<void> {
  const known = knownElements.get(connection) ?? new Map<number, Element | null>();
  knownElements.set(connection, known);
  if (!known.has(dataTypeID)) {
    const [found] = (
      await client.query<[string, string]>({ text: ELEMENT, values: [dataTypeID], rowMode: 'array' })
    ).rows;
    known.set(dataTypeID, found ? [Number(found[0]), found[1]] : null);
  }
  const element = known.get(dataTypeID);
  if (!element) return;
  const parse = parserOf(client, element[0]);
  for (const cells of rows) {
    if (cells[index] !== null) cells[index] = readArrayText(cells[index] as string, parse, element[1]);
  }
}

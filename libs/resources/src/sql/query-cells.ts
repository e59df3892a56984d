import type { Client, FieldDef } from 'pg';
import type { Connection } from '../catalog/entity.js';
import { customParser, parseRangeText } from '../sequelize/data-types.js';
import { timestampParser, type TypeParser } from './timestamps.js';
import { readArrayText } from './values/array-text.js';

/** Sends a statement, and reads its rows as Sequelize does, except where that loses something. */
export async function queryCells(
  connection: Connection,
  client: Client,
  text: string,
  values: unknown[],
): Promise<unknown[][]> {
  const types = { getTypeParser: (oid: number) => parserOf(client, oid) };
  const { rows = [], fields = [] } = await withNativeTypes(client, types, () =>
    client.query({ text, values, rowMode: 'array', types }),
  );
  for (let index = 0; index < fields.length; index++) {
    if (mayBeUnreadArray(fields[index]!, rows, index))
      await readArrays(connection, client, fields[index]!, rows, index);
  }
  return rows;
}

/** pg-native ignores the `types` of a query. */
function withNativeTypes<Result>(
  client: Client,
  types: object,
  query: () => Promise<Result>,
): Promise<Result> {
  const { native, _types: own } = client as { native?: { _types: object }; _types?: object };
  if (!native || !own) return query();
  native._types = types;
  return query().finally(() => (native._types = own));
}

const [INT8, INT4, NUMERIC, TIMESTAMP, TIMESTAMPTZ, TSRANGE] = [20, 23, 1700, 1114, 1184, 3908];
const [TIMESTAMP_ARRAY, NUMERIC_ARRAY, TSRANGE_ARRAY] = [1115, 1231, 3909];

const asText: TypeParser = (text) => text;
const asInteger: TypeParser = (text) => parseInt(text, 10);

/** Exact numbers stay strings even where the application told pg otherwise, and no timestamp is in the process's zone. */
function parserOf(client: Client, oid: number): TypeParser {
  const custom = customParser(oid);
  if (custom) return custom;
  const arrayOf = (element: number): TypeParser => {
    const parse = parserOf(client, element);
    return (text) => readArrayText(text, parse);
  };
  switch (oid) {
    case INT8:
    case NUMERIC:
      return asText;
    case INT4:
      return asInteger;
    case TIMESTAMP:
    case TIMESTAMPTZ:
      return timestampParser(client.getTypeParser(oid) as TypeParser);
    case TSRANGE:
      return (text) => parseRangeText(text, parserOf(client, TIMESTAMP));
    case TIMESTAMP_ARRAY:
      return arrayOf(TIMESTAMP);
    case NUMERIC_ARRAY:
      return arrayOf(NUMERIC);
    case TSRANGE_ARRAY:
      return arrayOf(TSRANGE);
    default:
      return client.getTypeParser(oid) as TypeParser;
  }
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

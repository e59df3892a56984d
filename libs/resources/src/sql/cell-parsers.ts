import type { Client } from 'pg';
import { customParser, parseRangeText } from '../sequelize/data-types.js';
import { timestampParser, type TypeParser } from './timestamps.js';
import { readArrayText } from './values/array-text.js';

const [INT8, INT4, NUMERIC, TIMESTAMP, TIMESTAMPTZ, TSRANGE] = [20, 23, 1700, 1114, 1184, 3908];
const [TIMESTAMP_ARRAY, NUMERIC_ARRAY, TSRANGE_ARRAY] = [1115, 1231, 3909];

const asText: TypeParser = (text) => text;
const asInteger: TypeParser = (text) => parseInt(text, 10);

/** Exact numbers stay strings even where the application told pg otherwise, and no timestamp is in the process's zone. */
export function parserOf(client: Client, oid: number): TypeParser {
  const general = client.getTypeParser(oid) as TypeParser;
  const custom = customParserBehind(general, oid);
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
      return timestampParser(general);
    case TSRANGE:
      return (text) => parseRangeText(text, parserOf(client, TIMESTAMP));
    case TIMESTAMP_ARRAY:
      return arrayOf(TIMESTAMP);
    case NUMERIC_ARRAY:
      return arrayOf(NUMERIC);
    case TSRANGE_ARRAY:
      return arrayOf(TSRANGE);
    default:
      return general;
  }
}

/** By the driver's parser, which Sequelize replaces when it takes in a type of the application's. */
const customParsers = new WeakMap<TypeParser, Map<number, TypeParser | undefined>>();

function customParserBehind(general: TypeParser, oid: number): TypeParser | undefined {
  let known = customParsers.get(general);
  if (!known) customParsers.set(general, (known = new Map<number, TypeParser | undefined>()));
  if (!known.has(oid)) known.set(oid, customParser(oid));
  return known.get(oid);
}

import type { Client } from 'pg';
import { ResourceError } from '../errors/resource-error.js';
import { customParser, parseRangeText } from '../sequelize/data-types.js';
import { changedSinceBoot, readDay, timestampParser, type TypeParser } from './timestamps.js';
import { readArrayText } from './values/array-text.js';
import { isRecord } from './values/misfit.js';

const [BOOL, INT8, INT2, INT4, DATE, TIMESTAMP, TIMESTAMPTZ] = [16, 20, 21, 23, 1082, 1114, 1184];
const [INTERVAL, NUMERIC] = [1186, 1700];
const [INT4RANGE, NUMRANGE, TSRANGE, TSTZRANGE, DATERANGE, INT8RANGE] = [3904, 3906, 3908, 3910, 3912, 3926];

/** By the OID of the range or the array. */
const bounds = new Map([
  [INT4RANGE, INT4],
  [NUMRANGE, NUMERIC],
  [TSRANGE, TIMESTAMP],
  [TSTZRANGE, TIMESTAMPTZ],
  [DATERANGE, DATE],
  [INT8RANGE, INT8],
]);
const elements = new Map([
  [1000, BOOL],
  [1005, INT2],
  [1007, INT4],
  [1016, INT8],
  [1115, TIMESTAMP],
  [1182, DATE],
  [1185, TIMESTAMPTZ],
  [1187, INTERVAL],
  [1231, NUMERIC],
  ...Array.from(bounds.keys(), (range) => [range + 1, range] as const),
]);

const asText: TypeParser = (text) => text;
const asInteger: TypeParser = (text) => +text;
const asBoolean: TypeParser = (text) => text === 't';

/**
 * Keys, versions and rights rest on booleans, exact numbers and dates, so those are read in one way, whatever the
 * application told pg. Its parsers apply to the other types.
 */
export function parserOf(client: Client, oid: number): TypeParser {
  const general = client.getTypeParser(oid) as TypeParser;
  const custom = customParserBehind(general, oid);
  if (custom) return reportingFailure(custom, oid);
  switch (oid) {
    case BOOL:
      return asBoolean;
    case INT8:
    case NUMERIC:
      return asText;
    case INT2:
    case INT4:
      return asInteger;
    case DATE:
      return readDay;
    case TIMESTAMP:
    case TIMESTAMPTZ:
      return timestampParser();
    case INTERVAL:
      return readsIntervalsAsPg(general) ? intervalParser(general) : reportingFailure(general, oid);
  }
  const inner = elements.get(oid) ?? bounds.get(oid);
  if (inner === undefined) return reportingFailure(general, oid);
  const parse = parserOf(client, inner);
  return elements.has(oid) ? (text) => readArrayText(text, parse) : (text) => parseRangeText(text, parse);
}

/** The failure would otherwise pass for one of the driver's, which is a lost connection. */
function reportingFailure(parse: TypeParser, oid: number): TypeParser {
  return (text) => {
    try {
      return parse(text);
    } catch (cause) {
      throw new ResourceError('database_error', `The parser of the type with the OID ${oid} failed.`, {
        cause,
      });
    }
  };
}

/** pg's own parser knows only the style `postgres`. */
function readsIntervalsAsPg(parse: TypeParser): boolean {
  try {
    const day = parse('P1D');
    return isRecord(day) && typeof day.toPostgres === 'function' && !day.days;
  } catch {
    return false;
  }
}

const POSTGRES_INTERVAL = /^([+-]?\d+ (years?|mons?|days?) ?)*([+-]?\d\d+:[\d:.]+)?$/;

/** pg takes whatever it cannot read for zero. */
function intervalParser(general: TypeParser): TypeParser {
  return (text) => {
    if (POSTGRES_INTERVAL.test(text)) return general(text);
    if (text.endsWith('infinity')) return text;
    throw changedSinceBoot('IntervalStyle', 'postgres');
  };
}

/** By the driver's parser, which Sequelize replaces when it takes in a type of the application's. */
const customParsers = new WeakMap<TypeParser, Map<number, TypeParser | undefined>>();

function customParserBehind(general: TypeParser, oid: number): TypeParser | undefined {
  let known = customParsers.get(general);
  if (!known) customParsers.set(general, (known = new Map<number, TypeParser | undefined>()));
  if (!known.has(oid)) known.set(oid, customParser(oid));
  return known.get(oid);
}

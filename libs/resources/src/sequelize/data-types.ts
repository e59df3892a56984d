import { DataTypes } from 'sequelize';
import { connectionOptions } from './connection.js';
import type { AnyModel } from './internals.js';

/** What a data type of the application's own does to its values. */
export interface CustomType {
  /** Its `_sanitize`, and under `typeValidation` its `validate`, which throws. */
  readonly accept: (value: unknown) => unknown;
  /** Its `bindParam` or `stringify`: SQL in pieces, with a value to bind between each two. */
  readonly encode: ((value: unknown) => { texts: string[]; values: unknown[] }) | undefined;
}

type Parser = (text: string) => unknown;

interface TypeInternals {
  readonly key: string;
  _sanitize?(value: unknown, options: object): unknown;
  validate?(value: unknown, options: object): unknown;
  bindParam(value: unknown, options: object): unknown;
}

interface TypeClass {
  readonly prototype: Readonly<Record<string, unknown>>;
  readonly types?: { readonly postgres?: readonly string[] };
  readonly parse?: (text: string, options?: object) => unknown;
}

// Applications add their own types to `DataTypes`, so being listed there proves nothing.
const BUILT_IN =
  /^(STRING|CHAR|TEXT|CITEXT|(TINY|SMALL|MEDIUM|BIG)INT|INTEGER|FLOAT|REAL|DOUBLE PRECISION|DECIMAL|BOOLEAN|TIME|DATE|DATEONLY|HSTORE|JSONB?|BLOB|RANGE|UUID|VIRTUAL|ENUM|ARRAY|GEOMETRY|GEOGRAPHY|CIDR|INET|MACADDR|TSVECTOR)$/;
const ENCODERS = ['stringify', '_stringify', 'bindParam', '_bindParam'];

const classes = DataTypes as unknown as Record<string, TypeClass | undefined> & {
  postgres: Record<string, TypeClass | undefined>;
};

/** Undefined for a type that treats its values as one of Sequelize's own does. */
export function customType(model: AnyModel, attribute: string, declared: object): CustomType | undefined {
  const type = declared as TypeInternals;
  const overrides = (method: string) => !isSequelizes(type, method);
  const encodes = ENCODERS.some(overrides);
  if (!encodes && !overrides('_sanitize') && !overrides('validate')) return undefined;

  const { timezone, typeValidation } = connectionOptions(model.sequelize!) as {
    timezone?: string;
    typeValidation?: boolean;
  };
  const field = model.getAttributes()[attribute];
  return {
    accept(input) {
      const value = type._sanitize ? type._sanitize(input, {}) : input;
      if (typeValidation && value) type.validate?.(value, {});
      return value;
    },
    encode: encodes ? (value) => encode(type, value, { field, timezone }) : undefined,
  };
}

function isSequelizes(type: TypeInternals, method: string): boolean {
  const own = (type as unknown as Record<string, unknown>)[method];
  if (own === undefined) return true;
  const names = ['ABSTRACT', ...Object.keys(classes).filter((name) => BUILT_IN.test(name))];
  return names.some((name) =>
    [classes[name], classes.postgres[name]].some((one) => one?.prototype[method] === own),
  );
}

const PLACEHOLDER = /\0(\d+)\0/;

function encode(
  type: TypeInternals,
  value: unknown,
  options: object,
): { texts: string[]; values: unknown[] } {
  const bound: unknown[] = [];
  const bindParam = (parameter: unknown) => `\0${bound.push(parameter) - 1}\0`;
  const pieces = String(
    type.bindParam(value, { ...options, escape: (text: unknown) => text, bindParam }),
  ).split(PLACEHOLDER);
  return {
    texts: pieces.filter((_, index) => index % 2 === 0),
    values: pieces.filter((_, index) => index % 2 === 1).map((place) => bound[Number(place)]),
  };
}

// The types that we would otherwise read in our own way.
const OVERRIDDEN: Readonly<Record<number, string>> = {
  16: 'bool',
  20: 'int8',
  21: 'int2',
  23: 'int4',
  1082: 'date',
  1114: 'timestamp',
  1184: 'timestamptz',
  1700: 'numeric',
  3904: 'int4range',
  3906: 'numrange',
  3910: 'tstzrange',
  3912: 'daterange',
  3926: 'int8range',
};

/** The `parse` of a type that the application added to `DataTypes.postgres`, which Sequelize applies by OID. */
export function customParser(oid: number): Parser | undefined {
  const name = OVERRIDDEN[oid];
  if (!name) return undefined;
  for (const key in classes.postgres) {
    const type = classes.postgres[key];
    const names = type?.parse && type.types?.postgres;
    if (Array.isArray(names) && names.includes(name) && !BUILT_IN.test(key))
      return (text) => type!.parse!(text);
  }
  return undefined;
}

export function parseRangeText(text: string, parser: Parser): unknown {
  // Sequelize leaves the quotes on a bound.
  return classes.postgres.RANGE!.parse!(text, {
    parser: (bound: string) => parser(bound.replace(/^"|"$/g, '')),
  });
}

const INFERRED_TYPES: Readonly<Record<string, string>> = {
  String: 'VARCHAR(255)',
  Number: 'INTEGER',
  BigInt: 'BIGINT',
  Boolean: 'BOOLEAN',
  Date: 'TIMESTAMP WITH TIME ZONE',
};

/**
 * Whether Sequelize added the attribute itself, or its type is the one that a bare `@Column` gets from the property's.
 * Nothing tells that from naming the same type.
 */
export function hasInferredType(model: AnyModel, attribute: string): boolean {
  const { type, references, _autoGenerated } = model.getAttributes()[attribute] as {
    type: string | { toSql?(): string };
    references?: unknown;
    _autoGenerated?: boolean;
  };
  const property = Reflect.getMetadata('design:type', model.prototype as object, attribute) as
    { name: string } | undefined;
  if (typeof type === 'string' || !/^(STRING|INTEGER|BIGINT|BOOLEAN|DATE)$/.test((type as TypeInternals).key))
    return false;
  if (_autoGenerated || (references && !property)) return true;
  return property !== undefined && INFERRED_TYPES[property.name] === type.toSql?.();
}

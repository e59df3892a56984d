import { normalizeType } from '../sequelize/connection.js';
import { type CustomType, customType } from '../sequelize/data-types.js';
import type { AnyModel } from '../sequelize/internals.js';

/** A column's type, reduced to what parsing, comparing and documenting its values needs. */
export type FieldType = {
  /** Sequelize's name for it, such as `STRING`. */
  readonly key: string;
  /** As written in DDL, such as `VARCHAR(255)`. */
  readonly sql: string;
  /** What a data type of the application's own does to its values. */
  readonly custom?: CustomType;
  /** The property is a `number`, so a bigint or a decimal stays one while no digit is lost. */
  readonly prefersNumbers?: boolean;
  /** What the real column does to a value as it stores it. */
  readonly rounding?: Rounding | undefined;
  /** Set on a key whose column can alter a value. */
  readonly namesRows?: boolean;
} & (
  | {
      readonly kind: 'text';
      readonly length: number | undefined;
      readonly padded: boolean;
      readonly caseless: boolean;
      /** Names the rule by which different texts are equal: a collation's locale, or how citext lowers letters. */
      readonly collation?: string | undefined;
      /** Gives those texts one spelling. */
      readonly fold?: ((text: string) => string) | undefined;
    }
  /** An `exact` one names rows, so it keeps the microseconds that a `Date` drops. */
  | { readonly kind: 'timestamp'; readonly exact?: boolean }
  | {
      readonly kind: 'other';
      /** What PostgreSQL has no operators for. */
      readonly lacks?: 'order' | 'equality' | undefined;
      readonly isComposite?: boolean;
    }
  | { readonly kind: 'integer'; readonly bits: 16 | 32 }
  | { readonly kind: 'decimal'; readonly precision: number | undefined; readonly scale: number }
  | { readonly kind: 'float'; readonly single: boolean }
  | { readonly kind: 'enum'; readonly values: readonly string[] }
  | { readonly kind: 'array' | 'range'; readonly element: FieldType }
  | { readonly kind: PlainKind }
);

/** `digits` are those of a second's fraction. A negative `scale` rounds to tens, hundreds and so on. */
export type Rounding =
  | { readonly of: 'decimal'; readonly scale: number }
  | { readonly of: 'real' | 'day' }
  | { readonly of: 'timestamp' | 'time'; readonly digits: number }
  | {
      readonly of: 'interval';
      readonly smallest: 'year' | 'month' | 'day' | 'hour' | 'minute' | 'second';
      readonly digits: number;
    }
  | { readonly of: 'spaces'; readonly length: number };

type PlainKind = (typeof plainKinds)[number][1];

const plainKinds = [
  [/^(BIGINT|INT8|BIGSERIAL)$/, 'bigint'],
  [/^BOOL(EAN)?$/, 'boolean'],
  [/^DATE$/, 'date'],
  [/^TIME$/, 'time'],
  [/^UUID$/, 'uuid'],
  [/^JSONB?$/, 'json'],
  [/^BYTEA$/, 'binary'],
  [/^HSTORE$/, 'hstore'],
  [/^(INET|CIDR)$/, 'address'],
  [/^MACADDR$/, 'mac'],
  [/^GEO(METRY|GRAPHY)$/, 'geometry'],
] as const;

/** The members of Sequelize's data type objects that we read. */
interface DataType {
  readonly key: string;
  readonly values?: readonly string[];
  readonly type?: DataType;
  readonly returnType?: DataType;
  readonly options?: { readonly subtype?: DataType };
  toSql(): string;
}

/** `enumName` is the quoted name that Sequelize gives the enum of this attribute's column. */
export function describeType(
  declared: unknown,
  model: AnyModel,
  attribute: string,
  enumName: string,
): FieldType {
  if (typeof declared === 'string') return describeSql(declared.toUpperCase(), declared);
  const type = normalizeType(model.sequelize!, declared) as DataType;
  const custom = customType(model, attribute, type);
  // Only the application knows what it takes for a value that it encodes itself.
  if (custom?.encode) return { kind: 'other', key: type.key, sql: type.toSql(), custom };
  const described = describeDataType(
    type,
    (element) => describeType(element, model, attribute, enumName),
    enumName,
  );
  return custom ? { ...described, custom } : described;
}

function describeDataType(
  type: DataType,
  inner: (element: unknown) => FieldType,
  enumName: string,
): FieldType {
  const { key } = type;
  switch (key) {
    case 'VIRTUAL':
      return type.returnType ? inner(type.returnType) : { kind: 'other', key, sql: key };
    case 'ENUM':
      return { kind: 'enum', key, sql: enumName, values: type.values ?? [] };
    case 'RANGE':
      return { kind: 'range', key, sql: type.toSql(), element: inner(type.options?.subtype) };
    case 'ARRAY': {
      const element = inner(type.type);
      return { kind: 'array', key, sql: `${element.sql}[]`, element };
    }
    default:
      return describeSql(key, type.toSql());
  }
}

export function describeSql(key: string, sql: string): FieldType {
  if (sql.endsWith('[]')) return { kind: 'array', key, sql, element: describeSql(key, sql.slice(0, -2)) };
  const name = sql.replace(/\s*\(.*\)/, '').toUpperCase();
  const [size, scale = 0] = /\(([\d, ]+)\)/.exec(sql)?.[1]?.split(',').map(Number) ?? [];

  if (/^(VARCHAR|(BP)?CHAR|CHARACTER( VARYING)?|TEXT|CITEXT)$/.test(name)) {
    return {
      kind: 'text',
      key,
      sql,
      length: size,
      padded: /^(BPCHAR|CHAR(ACTER)?)$/.test(name),
      caseless: name === 'CITEXT',
    };
  }
  if (/^(SMALLINT|INT2|TINYINT)$/.test(name)) return { kind: 'integer', key, sql, bits: 16 };
  if (/^(INTEGER|INT4?|SERIAL)$/.test(name)) return { kind: 'integer', key, sql, bits: 32 };
  if (/^(DECIMAL|NUMERIC)$/.test(name)) return { kind: 'decimal', key, sql, precision: size, scale };
  if (/^(REAL|FLOAT[48]?|DOUBLE PRECISION)$/.test(name)) {
    const single = name === 'REAL' || name === 'FLOAT4' || (size ?? 53) <= 24;
    return { kind: 'float', key, sql, single, ...(single && { rounding: { of: 'real' } }) };
  }
  if (/^TIMESTAMP/.test(name)) return { kind: 'timestamp', key, sql };
  if (Object.hasOwn(rangeElements, name))
    return { kind: 'range', key, sql, element: describeSql(key, rangeElements[name]!) };
  const kind = plainKinds.find(([pattern]) => pattern.test(name))?.[1];
  return kind ? { kind, key, sql } : { kind: 'other', key, sql, lacks: missingOperators(name) };
}

const rangeElements: Readonly<Record<string, string>> = {
  INT4RANGE: 'INTEGER',
  INT8RANGE: 'BIGINT',
  NUMRANGE: 'NUMERIC',
  TSRANGE: 'TIMESTAMP',
  TSTZRANGE: 'TIMESTAMPTZ',
  DATERANGE: 'DATE',
};

function missingOperators(name: string): 'order' | 'equality' | undefined {
  if (/^(POINT|POLYGON|XML|JSONPATH)$/.test(name)) return 'equality';
  return /^(LINE|LSEG|BOX|PATH|CIRCLE)$/.test(name) ? 'order' : undefined;
}

export function isNumeric({ kind }: FieldType): boolean {
  return kind === 'integer' || kind === 'bigint' || kind === 'decimal' || kind === 'float';
}

/** The type of a field that names rows. */
export function asKey(type: FieldType): FieldType {
  const exact = type.kind === 'timestamp' ? { ...type, exact: true } : type;
  return (type.kind === 'array' ? type.element : type).rounding ? { ...exact, namesRows: true } : exact;
}

/** Whether PostgreSQL can sort a type's values. */
export function isOrdered(type: FieldType): boolean {
  if (type.kind === 'array') return isOrdered(type.element);
  if (type.kind === 'other') return !type.lacks;
  return type.kind !== 'json' && type.kind !== 'geometry' && type.kind !== 'hstore';
}

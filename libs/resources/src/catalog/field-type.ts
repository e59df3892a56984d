/** A column's type, reduced to what parsing, comparing and documenting its values needs. */
export type FieldType = {
  /** Sequelize's name for it, such as `STRING`. */
  readonly key: string;
  /** As written in DDL, such as `VARCHAR(255)`. */
  readonly sql: string;
} & (
  | {
      readonly kind: 'text';
      readonly length: number | undefined;
      readonly padded: boolean;
      readonly caseless: boolean;
    }
  | { readonly kind: 'integer'; readonly bits: 16 | 32 }
  | { readonly kind: 'decimal'; readonly precision: number | undefined; readonly scale: number }
  | { readonly kind: 'float'; readonly single: boolean }
  | { readonly kind: 'enum'; readonly values: readonly string[] }
  | { readonly kind: 'array' | 'range'; readonly element: FieldType }
  | { readonly kind: PlainKind }
);

type PlainKind = (typeof plainKinds)[number][1] | 'other';

const plainKinds = [
  [/^(BIGINT|INT8|BIGSERIAL)$/, 'bigint'],
  [/^BOOL(EAN)?$/, 'boolean'],
  [/^TIMESTAMP/, 'timestamp'],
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

/** `normalize` gives a type's PostgreSQL form; `enumName` is the quoted name Sequelize gives this column's enum. */
export function describeType(
  declared: unknown,
  normalize: (type: unknown) => unknown,
  enumName: string,
): FieldType {
  if (typeof declared === 'string') return describeSql(declared.toUpperCase(), declared);
  const type = normalize(declared) as DataType;
  const { key } = type;
  const inner = (element: unknown) => describeType(element, normalize, enumName);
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

function describeSql(key: string, sql: string): FieldType {
  if (sql.endsWith('[]')) return { kind: 'array', key, sql, element: describeSql(key, sql.slice(0, -2)) };
  const name = sql.replace(/\s*\(.*\)/, '').toUpperCase();
  const [size, scale = 0] = /\(([\d, ]+)\)/.exec(sql)?.[1]?.split(',').map(Number) ?? [];

  if (/^(VARCHAR|CHAR|CHARACTER( VARYING)?|TEXT|CITEXT)$/.test(name)) {
    return {
      kind: 'text',
      key,
      sql,
      length: size,
      padded: /^CHAR(ACTER)?$/.test(name),
      caseless: name === 'CITEXT',
    };
  }
  if (/^(SMALLINT|INT2|TINYINT)$/.test(name)) return { kind: 'integer', key, sql, bits: 16 };
  if (/^(INTEGER|INT4?|SERIAL)$/.test(name)) return { kind: 'integer', key, sql, bits: 32 };
  if (/^(DECIMAL|NUMERIC)$/.test(name)) return { kind: 'decimal', key, sql, precision: size, scale };
  if (/^(REAL|FLOAT[48]?|DOUBLE PRECISION)$/.test(name)) {
    return { kind: 'float', key, sql, single: name === 'REAL' || name === 'FLOAT4' || (size ?? 53) <= 24 };
  }
  return { kind: plainKinds.find(([pattern]) => pattern.test(name))?.[1] ?? 'other', key, sql };
}

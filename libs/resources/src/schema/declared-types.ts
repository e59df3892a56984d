import type { QueryResult } from 'pg';
import type { Connection, Entity, Field } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import type { Session } from '../sql/session.js';
import { sql } from '../sql/sql.js';
import { ask } from './ask.js';

/** The declared types that the database knows, by `typeName`, in its own spelling. */
export type DeclaredTypes = ReadonlyMap<string, { readonly type: string; readonly category: string }>;

/** Lets PostgreSQL say what `DECIMAL(10)`, `FLOAT(11)` or `int8` mean, so that no list of aliases is kept here. */
export async function resolveTypes(
  connection: Connection,
  entities: readonly Entity[],
): Promise<DeclaredTypes> {
  const fields = entities.flatMap((entity) => entity.columns).filter((field) => !enumOf(field));
  const declared = [...new Set(fields.map(typeName))];
  const resolve = (names: readonly string[]) =>
    ask(connection, (session) => describeNames(connection, session, names));
  try {
    return await resolve(declared);
  } catch {
    // One name that PostgreSQL cannot parse, such as another database's, fails them all.
    const types = [];
    for (const name of declared) types.push(...(await resolve([name]).catch(unlessRefused)));
    return new Map(types);
  }
}

function unlessRefused(error: unknown): [] {
  if (/^(42|22|3F|0A)/.test(serverReport(error)?.code ?? '')) return [];
  throw error;
}

async function describeNames(
  connection: Connection,
  session: Session,
  declared: readonly string[],
): Promise<DeclaredTypes> {
  const { transaction } = session;
  const known = await session.run(
    sql`SELECT name FROM unnest(${declared}::text[]) AS name WHERE to_regtype(name) IS NOT NULL`,
  );
  const names = known.map(([name]) => name as string);
  if (names.length === 0) return new Map();

  // Before PostgreSQL 17, only the description of a result gives a type's modifier.
  const probe = `SELECT ${names.map((name) => `NULL::${name}`).join(', ')} LIMIT 0`;
  const [, result] = await connection.sequelize.query(probe, { transaction });
  const described = (result as QueryResult).fields;
  const rows = await session.run(sql`
    SELECT name, json_build_object('type', format_type(id, modifier), 'category', typcategory)
    FROM unnest(
      ${names}::text[],
      ${described.map(({ dataTypeID }) => String(dataTypeID))}::oid[],
      ${described.map(({ dataTypeModifier }) => String(dataTypeModifier))}::integer[]
    ) AS declared (name, id, modifier)
    JOIN pg_type ON oid = id`);
  return new Map(rows as [string, { type: string; category: string }][]);
}

// Sequelize pastes a type given as a string into its DDL, so such a string can go on to say more about the column.
const COLUMN_CLAUSES =
  /\s+(COLLATE|GENERATED|DEFAULT|CONSTRAINT|CHECK|NOT|NULL|UNIQUE|PRIMARY|REFERENCES)\b.*/is;
const SERIALS: Readonly<Record<string, string>> = {
  SMALLSERIAL: 'SMALLINT',
  SERIAL: 'INTEGER',
  BIGSERIAL: 'BIGINT',
};

/** A field's type as it can stand in a cast. */
export function typeName(field: Field): string {
  const type = field.declaredType;
  const name = enumOf(field) ? type.sql : type.sql.replace(COLUMN_CLAUSES, '');
  return SERIALS[name.toUpperCase()] ?? name;
}

/** Whether the type's own text settles if the column takes null, whatever `allowNull` says. */
export function typeImpliesNotNull({ declaredType: type }: Field): boolean {
  return /^(SMALL|BIG)?SERIAL\b|\b(NOT NULL|AS IDENTITY|PRIMARY KEY)\b/i.test(type.sql);
}

/** The enum of a field that is one, or an array of one. */
export function enumOf({
  declaredType: type,
}: Field): { sql: string; values: readonly string[] } | undefined {
  const scalar = type.kind === 'array' ? type.element : type;
  return scalar.kind === 'enum' ? scalar : undefined;
}

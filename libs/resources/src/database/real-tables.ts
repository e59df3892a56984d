import type { Connection, Entity, Field } from '../catalog/entity.js';
import type { Session } from '../sql/session.js';
import { adoptTables } from './adopt-tables.js';
import { readRealTables } from './read-tables.js';
import type { RealTables } from './real-table.js';
import { changedAmong, signaturesSql } from './signature.js';

/** What is known of one connection's tables. */
interface Knowledge {
  /** By search path and role, the least recently used first. */
  readonly byScope: Map<string, RealTables>;
  /** Those that a failed statement has cast doubt on. */
  readonly doubted: WeakSet<RealTables>;
  /** What the fields follow: each entity's table as it was seen last. */
  adopted: RealTables;
  /** Rises whenever that changes a field. */
  revision: number;
  /** The revision at which a field's values last came to be read in another way. */
  readonly retypedAt: Map<Field, number>;
}

const MOST_TABLES_KEPT = 20_000;

const knowledge = new WeakMap<Connection, Knowledge>();

/** The tables as last seen by such a session. It sends nothing, unless they are in doubt or the entity's was missing. */
export async function realTables(entity: Entity, session: Session): Promise<RealTables> {
  const known = knowledgeOf(entity.connection);
  const tables = known.byScope.get(scopeOf(session));
  if (!tables?.has(entity) || known.doubted.has(tables))
    return currentTables(entity.connection.entities, session);
  if (known.byScope.size > 1) remember(entity.connection, session, tables);
  return tables;
}

/** The tables, with those of `entities` as they are now. If none has changed, it takes one statement and is the same value. */
export async function currentTables(entities: readonly Entity[], session: Session): Promise<RealTables> {
  if (entities.length === 0) return new Map();
  const { connection } = entities[0]!;
  const known = knowledgeOf(connection);
  const own = known.byScope.get(scopeOf(session));
  // Another role sees mostly the same tables.
  const before = own ?? known.adopted;
  const isDoubted = !own || known.doubted.has(own);
  let changed = await changedSince(before, isDoubted ? connection.entities : entities, session);
  // A migration seldom alters one table only.
  if (changed.length > 0 && !isDoubted && entities.length < connection.entities.length)
    changed = await changedSince(before, connection.entities, session);

  let tables = before;
  if (changed.length > 0 || isDoubted) {
    const kept = [...before].filter(([entity]) => !changed.includes(entity));
    tables = new Map([...kept, ...(changed.length > 0 ? await readRealTables(session, changed) : [])]);
  }
  remember(connection, session, tables);
  if ([...tables].some(([entity, table]) => known.adopted.get(entity) !== table)) adopt(connection, tables);
  return tables;
}

/** Has the fields follow these tables, if they follow another tenant's whose columns have other types. */
export function followTypes(connection: Connection, tables: RealTables): void {
  const { adopted, byScope } = knowledgeOf(connection);
  if (byScope.size === 1) return;
  for (const [entity, { columnTypes }] of tables)
    if (adopted.get(entity)?.columnTypes !== columnTypes) return adopt(connection, tables);
}

function adopt(connection: Connection, tables: RealTables): void {
  const known = knowledgeOf(connection);
  known.adopted = new Map([...known.adopted, ...tables]);
  const { hasChanged, retyped } = adoptTables(connection, known.adopted);
  if (hasChanged) known.revision++;
  for (const field of retyped) known.retypedAt.set(field, known.revision);
}

/** Has the next call check the tables, for a session whose transaction has failed and can ask no more. */
export function doubtTables(connection: Connection, session: Session): void {
  const { byScope, doubted, adopted } = knowledgeOf(connection);
  const tables = byScope.get(scopeOf(session)) ?? new Map(adopted);
  remember(connection, session, tables);
  doubted.add(tables);
}

/** For a read, which would rather not ask: the tables as such a session last saw them, or else as any did. */
export async function likelyTables(entities: readonly Entity[], session: Session): Promise<RealTables> {
  const { byScope, adopted } = knowledgeOf(entities[0]!.connection);
  const own = byScope.get(scopeOf(session));
  const missing = entities.find((entity) => !(own ?? adopted).has(entity));
  return own || missing ? realTables(missing ?? entities[0]!, session) : adopted;
}

/** A number that differs once any field's type or default does. */
export function fieldsRevision(connection: Connection): number {
  return knowledgeOf(connection).revision;
}

export function wasRetypedSince({ connection, columns }: Entity, revision: number): boolean {
  const { retypedAt } = knowledgeOf(connection);
  return columns.some((field) => (retypedAt.get(field) ?? 0) > revision);
}

async function changedSince(
  tables: RealTables,
  entities: readonly Entity[],
  session: Session,
): Promise<Entity[]> {
  return changedAmong(tables, entities, await session.run(signaturesSql(entities)));
}

function remember(connection: Connection, session: Session, tables: RealTables): void {
  const { byScope } = knowledgeOf(connection);
  const scope = scopeOf(session);
  byScope.delete(scope);
  byScope.set(scope, tables);
  if (byScope.size * connection.entities.length > MOST_TABLES_KEPT)
    byScope.delete(byScope.keys().next().value!);
}

function scopeOf({ searchPath = '', role = '' }: Session): string {
  return `${role}\0${searchPath}`;
}

function knowledgeOf(connection: Connection): Knowledge {
  let known = knowledge.get(connection);
  if (!known)
    knowledge.set(
      connection,
      (known = {
        byScope: new Map(),
        doubted: new WeakSet(),
        adopted: new Map(),
        revision: 0,
        retypedAt: new Map(),
      }),
    );
  return known;
}

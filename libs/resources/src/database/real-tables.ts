// Keeps a description for each search path and role. There is one way to learn that one is stale: whatever has reason
// to doubt it says so, and the signatures of its tables are then compared with the database's.
import type { Connection, Entity } from '../catalog/entity.js';
import type { SessionSettings } from '../sql/session-settings.js';
import type { Session } from '../sql/session.js';
import { blankDescription, describeTables, type Description, entityIn, tablesFor } from './description.js';
import { readRealTables } from './read-tables.js';
import type { RealTables } from './real-table.js';
import { changedAmong, signaturesSql } from './signature.js';

/** Decides which tables a name stands for, and what may be done with them. */
export type Scope = Pick<Session, 'searchPath' | 'role'>;

export function scopeOf(settings: SessionSettings): Scope {
  return { searchPath: settings.get('search_path') ?? undefined, role: settings.get('role') ?? undefined };
}

interface Kept {
  readonly description: Description;
  readonly isDoubted: boolean;
}

interface Knowledge {
  /** The least recently used first. */
  readonly byScope: Map<string, Kept>;
  /** For the scopes that no longer fit in there, a description of the same typing. That is all that a read needs. */
  readonly borrowed: Map<string, Description>;
  /** Another role sees mostly the same tables, so a new scope starts from this. */
  latest: Description;
}

const MOST_TABLES_KEPT = 20_000;
const MOST_BORROWED = 100_000;
const OWN_SCOPE: Scope = { searchPath: undefined, role: undefined };

const knowledge = new WeakMap<Connection, Knowledge>();
/** One description for each typing, so that borrowing keeps no others alive. */
const lenders = new WeakMap<readonly Entity[], Description>();

/** The description that a scope has, unless it is in doubt or lacks the entity's table. */
export function keptDescription(entity: Entity, scope: Scope): Description | undefined {
  const { byScope } = knowledgeOf(entity.connection);
  const kept = byScope.get(keyOf(scope));
  if (!kept || kept.isDoubted || !hasTable(kept.description, entity)) return undefined;
  if (byScope.size > 1) keep(entity.connection, scope, kept);
  return kept.description;
}

/** The same for a read, to which another tenant's tables will do if they have the same types. */
export function likelyDescription(entity: Entity, scope: Scope): Description | undefined {
  const description =
    keptDescription(entity, scope) ?? knowledgeOf(entity.connection).borrowed.get(keyOf(scope));
  return description && hasTable(description, entity) ? description : undefined;
}

/** The session's description. It asks the database only if none is kept. */
export async function descriptionFor(entity: Entity, session: Session): Promise<Description> {
  return keptDescription(entity, session) ?? currentDescription(entity.connection, session);
}

/**
 * The session's description, with the tables of `suspects`, or else all, as they are now. If none has changed, it takes
 * one statement and is the same value.
 */
export async function currentDescription(
  connection: Connection,
  session: Session,
  suspects?: readonly Entity[],
): Promise<Description> {
  const known = knowledgeOf(connection);
  const kept = known.byScope.get(keyOf(session));
  let description = kept?.description ?? known.latest;
  const { entities, tables } = description;
  const changedOf = async (some: readonly Entity[]) =>
    some.length === 0 ? [] : changedAmong(tables, some, await session.run(signaturesSql(some)));

  const first =
    suspects && kept?.isDoubted === false ? suspects.map((one) => entityIn(description, one)) : entities;
  let changed = await changedOf(first);
  // A migration seldom alters one table only.
  if (changed.length > 0 && first.length < entities.length) changed = await changedOf(entities);
  if (changed.length > 0) {
    const unchanged = [...tables].filter(([entity]) => !changed.includes(entity));
    const current = new Map([...unchanged, ...(await readRealTables(session, changed))]);
    const others = [known.latest, ...Array.from(known.byScope.values(), (other) => other.description)];
    known.latest = description = describeTables(entities, current, others);
  }
  // A doubt that was raised meanwhile may be of a later migration.
  const meanwhile = known.byScope.get(keyOf(session));
  keep(connection, session, { description, isDoubted: meanwhile !== kept && meanwhile?.isDoubted === true });
  return description;
}

/** Has the next call check the tables, for a session whose transaction has failed and can ask no more. */
export function doubtTables(connection: Connection, scope: Scope): void {
  const { byScope, borrowed } = knowledgeOf(connection);
  const kept = byScope.get(keyOf(scope));
  borrowed.delete(keyOf(scope));
  if (kept) keep(connection, scope, { description: kept.description, isDoubted: true });
}

/** The tables for a read that is already planned. */
export async function likelyTables(entities: readonly Entity[], session: Session): Promise<RealTables> {
  const { connection, peers } = entities[0]!;
  const kept = likelyDescription(entities[0]!, session);
  const isWhole = kept && entities.every((entity) => hasTable(kept, entity));
  return tablesFor(peers, isWhole ? kept : await currentDescription(connection, session));
}

/** For code that has no session: the entity as the connection's own scope has it, or else as any tenant's does. */
export function asLastDescribed(entity: Entity): Entity {
  const { byScope } = knowledgeOf(entity.connection);
  const fits = (kept: Kept | undefined) => kept !== undefined && hasTable(kept.description, entity);
  const own = byScope.get(keyOf(OWN_SCOPE));
  const kept = fits(own) ? own : [...byScope.values()].findLast(fits);
  return kept ? entityIn(kept.description, entity) : entity;
}

function hasTable(description: Description, entity: Entity): boolean {
  return description.tables.has(entityIn(description, entity));
}

function keep(connection: Connection, scope: Scope, kept: Kept): void {
  const { byScope, borrowed } = knowledgeOf(connection);
  const key = keyOf(scope);
  byScope.delete(key);
  byScope.set(key, kept);
  borrowed.delete(key);
  if (byScope.size * connection.entities.length <= MOST_TABLES_KEPT) return;

  const [oldest, { description, isDoubted }] = byScope.entries().next().value!;
  byScope.delete(oldest);
  if (!lenders.has(description.entities)) lenders.set(description.entities, description);
  if (!isDoubted) borrowed.set(oldest, lenders.get(description.entities)!);
  if (borrowed.size > MOST_BORROWED) borrowed.delete(borrowed.keys().next().value!);
}

function keyOf({ searchPath = '', role = '' }: Scope): string {
  return `${role}\0${searchPath}`;
}

function knowledgeOf(connection: Connection): Knowledge {
  let known = knowledge.get(connection);
  if (!known) {
    known = { byScope: new Map(), borrowed: new Map(), latest: blankDescription(connection.entities) };
    knowledge.set(connection, known);
  }
  return known;
}

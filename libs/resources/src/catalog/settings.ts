import type { Type } from '@nestjs/common';
import type { AppContext, SerializerDefaults } from './declarations.js';
import type { WriteListener } from './write-listener.js';

/** Bounds on what one call may ask for. Past one, the call fails with `limit_exceeded`. */
export interface Limits {
  /** Levels of relations in a document, an include or a filter. Default 16. */
  readonly nesting: number;
  /** Rows that one call's documents name. Default 100,000. */
  readonly rowsPerWrite: number;
  /** Conditions in one query. Default 200. */
  readonly filterConditions: number;
  /** Values in one `in` or `nin` list. Default 10,000. */
  readonly inList: number;
  /** Rows loaded by one read, includes counted. Default 200,000. */
  readonly rowsPerRead: number;
  /**
   * Bytes in the result of one read that has a context, a row counted each time that it appears. It also bounds
   * the stored rows that one write loads. Default 32 MiB.
   */
  readonly responseBytes?: number;
}

export const defaultLimits: Required<Limits> = {
  nesting: 16,
  rowsPerWrite: 100_000,
  filterConditions: 200,
  inList: 10_000,
  rowsPerRead: 200_000,
  responseBytes: 32 * 2 ** 20,
};

/** The parts of an Express or Fastify request that are always there, or that guards usually add. */
export interface ContextRequest {
  /** The request's headers, by lower-case name. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Whoever your guard signed in. Undefined if no guard set it. */
  readonly user?: { readonly id?: unknown; readonly roles?: string[] };
}

/** What PostgreSQL is told of a caller, for its own row security. It holds for one call. */
export interface DatabaseSession {
  /** As in `SET LOCAL ROLE`. The connection's user must be a member of it. */
  readonly role?: string | undefined;
  /** As in `SET LOCAL`, by name: `{ 'app.tenant': 7 }`. Null and undefined are set as empty text. */
  readonly settings?: Readonly<Record<string, string | number | bigint | boolean | null | undefined>>;
}

/** How the module behaves on one connection. */
export interface ResourcesSettings {
  /** Derives the caller's context from an HTTP request, after guards ran. Annotate `request` with your own type. */
  context?(request: ContextRequest): AppContext | undefined | Promise<AppContext | undefined>;
  /** Refuses a service call that has neither a `context` nor `trusted: true`. */
  readonly requireContext?: boolean;
  /** The role and settings that each read and write with a context runs under. */
  session?(context: AppContext): DatabaseSession | undefined;
  /** The schemas that a request's tables are looked up in, such as `'tenant_7, public'`. */
  searchPath?(request: ContextRequest, context: AppContext): string | undefined | Promise<string | undefined>;
  /** Runs once for each write that changed something, inside its transaction: a function, or the class of a provider. */
  readonly onWrite?: WriteListener['onWrite'] | Type<WriteListener>;
  /** `false` keeps class-validator's decorators on entities from running on a write. Default true. */
  readonly classValidator?: boolean;
  /** Lets a foreign key name a row outside its target's default scope, such as a draft. Policies still hold. */
  readonly unscopedTargets?: boolean;
  /**
   * `false` keeps the server from holding on to parsed statements and their plans. Default true, which has no effect
   * behind a pooler such as PgBouncer.
   */
  readonly preparedStatements?: boolean;
  /**
   * `false` leaves `sequelize.query` and `sequelize.transaction` as they are, and a hook then passes
   * `options.transaction` itself. Default true: a query without one joins the call whose hook is running.
   */
  readonly joinHookQueries?: boolean;
  /** How many exports and `iterate` loops may hold a connection at once. Default: half the pool, and never all of it. */
  readonly maxStreams?: number;
  /** Replaces some of the bounds on what one call may ask for. */
  readonly limits?: Partial<Limits>;
  /** Output settings for all entities. A schema's own settings win over them. */
  readonly serializer?: SerializerDefaults;
  /** `sync` creates and updates views at boot. Default: whether the connection syncs its tables. */
  readonly views?: { readonly sync?: boolean };
  /** Compares the entities with the database at boot, and logs or throws what differs. */
  readonly check?: 'warn' | 'error';
}

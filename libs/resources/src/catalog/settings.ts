import type { Context, SerializerDefaults } from './declarations.js';

/** Bounds on what one call may ask for. Past one, the call fails with `limit_exceeded`. */
export interface Limits {
  /** Levels of relations in a document, an include or a filter. Default 16. */
  readonly nesting: number;
  /** Default 100,000. */
  readonly rowsPerWrite: number;
  /** Default 200. */
  readonly filterConditions: number;
  /** Values in one `in` or `nin` list. Default 10,000. */
  readonly inList: number;
  /** Rows loaded by one read, includes counted. Default 200,000. */
  readonly rowsPerRead: number;
}

export const defaultLimits: Limits = {
  nesting: 16,
  rowsPerWrite: 100_000,
  filterConditions: 200,
  inList: 10_000,
  rowsPerRead: 200_000,
};

/** The parts of an Express or Fastify request that are always there, or that guards usually add. */
export interface ContextRequest {
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly user?: { readonly id?: unknown; readonly roles?: string[] };
}

/** How the module behaves on one connection. */
export interface ResourcesSettings {
  /** Derives the caller's context from an HTTP request, after guards ran. Annotate `request` with your own type. */
  context?(request: ContextRequest): Context | undefined | Promise<Context | undefined>;
  readonly limits?: Partial<Limits>;
  readonly serializer?: SerializerDefaults;
  /** `sync` creates and updates views at boot. Default: whether the connection syncs its tables. */
  readonly views?: { readonly sync?: boolean };
  /** Compares the entities with the database at boot, and logs or throws what differs. */
  readonly check?: 'warn' | 'error';
}

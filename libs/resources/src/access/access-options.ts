import type { AppContext, Context } from '../catalog/declarations.js';

/** The options of a service call that say whom it is for. */
export interface AccessOptions {
  /** Applies that caller's row and field rules. Without it the call is trusted server code. */
  readonly context?: Context extends AppContext ? Context | (object & Pick<Context, 'tags'>) : AppContext;
  /** Says that a call without a `context` is meant to be one, as `requireContext` asks. */
  readonly trusted?: boolean;
  /** The schemas that its tables are looked up in, such as `'tenant_7, public'`. */
  readonly searchPath?: string;
}

/** The options of every read, write and search. */
export const callOptionNames = ['context', 'trusted', 'searchPath', 'transaction', 'connection'];

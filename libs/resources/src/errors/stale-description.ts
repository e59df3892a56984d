/** A write may have relied on a description of the tables that a migration has outdated. Trying again reads it anew. */
export class StaleDescription extends Error {
  constructor(
    /** What to report if trying again does not help. */
    readonly failure: unknown,
  ) {
    super('The description of a table may be out of date.');
  }
}

/** A statement that the server had kept may have failed for a migration since. Trying again parses it anew. */
export class OutdatedStatement extends Error {
  constructor(
    /** What to report if trying again does not help. */
    readonly failure: unknown,
  ) {
    super('A prepared statement may be out of date.');
  }
}

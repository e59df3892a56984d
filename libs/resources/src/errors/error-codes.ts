/** Every code a `ResourceError` can carry, with its HTTP status and title. */
export const errorCodes = {
  invalid_query: [400, 'Invalid query'],
  invalid_key: [400, 'Invalid key'],
  invalid_cursor: [400, 'Invalid cursor'],
  forbidden: [403, 'Forbidden'],
  not_found: [404, 'Not found'],
  read_only: [405, 'Read-only entity'],
  unique_violation: [409, 'Value already taken'],
  foreign_key_violation: [409, 'Missing related row'],
  exclusion_violation: [409, 'Overlapping values'],
  delete_restricted: [409, 'Row still in use'],
  other_parent: [409, 'Row has another parent'],
  relation_required: [409, 'Relation is required'],
  version_conflict: [409, 'Stale version'],
  write_conflict: [409, 'Concurrent write'],
  precondition_failed: [412, 'Precondition failed'],
  limit_exceeded: [413, 'Limit exceeded'],
  validation_failed: [422, 'Invalid document'],
  precondition_required: [428, 'Precondition required'],
  invalid_declaration: [500, 'Invalid declaration'],
  database_error: [500, 'Database error'],
  database_unavailable: [503, 'Database unavailable'],
  statement_timeout: [503, 'Statement timed out'],
} as const satisfies Record<string, readonly [status: number, title: string]>;

/** The stable name of a kind of failure. */
export type ErrorCode = keyof typeof errorCodes;

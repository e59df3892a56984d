import type { Entity } from '../catalog/entity.js';

/** Findings that are worth knowing, and never fail a boot. */
const adviceKinds = [
  'ambiguous_source_key',
  'foreign_key_not_valid',
  'not_checked',
  'outdated_search_index',
  'view_not_managed',
  'search_owner_restricted',
] as const;

/** In the order in which their SQL has to run. */
export const findingKinds = [
  'missing_table',
  'missing_column',
  'column_type',
  'nullability',
  'missing_unique_index',
  'missing_foreign_key',
  'foreign_key_action',
  'missing_index',
  'view_definition',
  ...adviceKinds,
] as const;

/** The stable name of a way in which an entity and the database can disagree. */
export type SchemaFindingKind = (typeof findingKinds)[number];

/** One disagreement between an entity and the database. */
export interface SchemaFinding {
  /** What sort of disagreement it is, for programs. */
  readonly kind: SchemaFindingKind;
  /** The name of the entity's connection. */
  readonly connection: string;
  /** The entity, or `Entity.property`. */
  readonly place: string;
  /** What differs, for people. */
  readonly message: string;
  /**
   * The statements that bring the database in line with the entity, each ending in a semicolon.
   * Those that cannot run yet are commented out, and it is empty where there is nothing to suggest.
   */
  readonly sql: string;
  /** Set on a finding that does not fail a boot under `check: 'error'`. */
  readonly advice?: true;
}

export function markAdvice(found: SchemaFinding): SchemaFinding {
  return adviceKinds.some((kind) => kind === found.kind) ? { ...found, advice: true } : found;
}

export function finding(
  kind: SchemaFindingKind,
  entity: Entity,
  property: string | undefined,
  message: string,
  statements: readonly string[],
): SchemaFinding {
  return {
    kind,
    connection: entity.connection.name,
    place: property ? `${entity.name}.${property}` : entity.name,
    message,
    sql: statements.map((statement) => `${statement};`).join('\n'),
  };
}

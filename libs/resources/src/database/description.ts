import { createHash } from 'node:crypto';
import type { Entity } from '../catalog/entity.js';
import { retypeEntities } from '../catalog/retype-entities.js';
import { fieldFacts } from './field-facts.js';
import type { RealTables } from './real-table.js';

/**
 * What the database is like for one search path and role. It never changes: after a migration a new one takes its
 * place, so whatever is worked out from it can be kept by its identity.
 */
export interface Description {
  /** The connection's entities, with their fields typed by these tables. Descriptions that agree in `typing` share them. */
  readonly entities: readonly Entity[];
  readonly tables: RealTables;
  /** A digest of all that the tables say of the fields. */
  readonly typing: string;
}

/** For a database of which nothing is known yet. */
export function blankDescription(entities: readonly Entity[]): Description {
  return { entities, tables: new Map(), typing: '' };
}

/** The description of `tables`, which are those of `entities`. */
export function describeTables(
  entities: readonly Entity[],
  tables: RealTables,
  others: readonly Description[],
): Description {
  const facts = fieldFacts(entities, tables);
  const typing = createHash('sha256')
    .update(JSON.stringify([...facts.values()]))
    .digest('base64');
  const typed = others.find((other) => other.typing === typing)?.entities ?? retypeEntities(entities, facts);
  return { entities: typed, tables: tablesFor(typed, { entities, tables }), typing };
}

/** The same entity, as a description types it. */
export function entityIn({ entities }: Description, entity: Entity): Entity {
  return entities === entity.peers ? entity : entities[entity.peers.indexOf(entity)]!;
}

/** A description's tables, for entities that another description may have typed. */
export function tablesFor(
  wanted: readonly Entity[],
  { entities, tables }: Omit<Description, 'typing'>,
): RealTables {
  if (wanted === entities) return tables;
  return new Map(
    entities.flatMap((entity, index) => (tables.has(entity) ? [[wanted[index]!, tables.get(entity)!]] : [])),
  );
}

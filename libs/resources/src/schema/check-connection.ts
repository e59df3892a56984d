import type { Connection, Entity } from '../catalog/entity.js';
import { storedName } from '../database/real-table.js';
import { serverReport } from '../errors/database-failure.js';
import { sessionIn } from '../sql/session.js';
import { tableName } from '../sql/sql.js';
import { transact } from '../sql/transact.js';
import type { ViewService, ViewStatus } from '../views/view.service.js';
import { checkColumns } from './check-columns.js';
import { checkForeignKeys } from './check-foreign-keys.js';
import { checkIndexes } from './check-indexes.js';
import { checkViews } from './check-views.js';
import { createTable, typeObstacles, uniqueKeys } from './ddl.js';
import { type DeclaredTypes, resolveTypes } from './declared-types.js';
import { finding, findingKinds, markAdvice, type SchemaFinding } from './finding.js';
import { readTables, type StoredTable } from './stored-tables.js';
import { partOf, type Suggestion, vouchFor } from './suggestions.js';

export async function checkConnection(connection: Connection, views: ViewService): Promise<SchemaFinding[]> {
  const notChecked =
    (what: string) =>
    (error: unknown): SchemaFinding[] => {
      const reason = serverReport(error)?.message ?? (error instanceof Error ? error.message : String(error));
      const message = `Its ${what} could not be checked: ${reason}`;
      return [{ kind: 'not_checked', connection: connection.name, place: connection.name, message, sql: '' }];
    };
  let statuses: readonly ViewStatus[] = [];
  const ofViews = await views
    .list({ connection: connection.name })
    .then((listed) => checkViews(views, (statuses = listed)))
    .catch(notChecked('views'));
  // A view made by hand has no marker to compare, so its columns are checked as a table's are.
  const isHandMade = ({ name }: Entity) =>
    statuses.some(({ entity, kind, state }) => entity === name && kind === 'view' && state === 'unmanaged');
  const entities = connection.entities.filter((entity) => !entity.readOnly || isHandMade(entity));
  const ofTables = await checkTables(connection, entities).catch(notChecked('tables'));
  return inOrder([...ofTables, ...ofViews]).map(markAdvice);
}

async function checkTables(connection: Connection, entities: readonly Entity[]): Promise<SchemaFinding[]> {
  const stored = await transact(connection, undefined, (transaction) =>
    readTables(sessionIn(connection, transaction), entities),
  );
  const types = await resolveTypes(connection, entities);

  const suggestions: Suggestion[] = [];
  const tables = new Map<Entity, StoredTable>();
  for (const entity of entities) {
    const table = stored.get(entity);
    if (table) suggestions.push(...checkColumns(entity, table, types));
    else if (entity.readOnly) continue;
    else suggestions.push(missingTable(entity, types));
    tables.set(entity, table ?? onceCreated(entity));
  }
  suggestions.push(...checkForeignKeys(tables), ...checkIndexes(connection, tables));

  // Two entities can map one table, and so find the same thing.
  const distinct = suggestions.filter(
    ({ sql }, index) => sql === '' || suggestions.findIndex((other) => other.sql === sql) === index,
  );
  return vouchFor(connection, inOrder(distinct));
}

function inOrder<Finding extends SchemaFinding>(findings: readonly Finding[]): Finding[] {
  return findingKinds.flatMap((kind) => findings.filter((found) => found.kind === kind));
}

function missingTable(entity: Entity, types: DeclaredTypes): Suggestion {
  const message = `The table ${tableName(entity)} does not exist.`;
  return {
    ...finding('missing_table', entity, undefined, message, createTable(entity, types)),
    obstacles: entity.columns.flatMap((field) => typeObstacles(field, types)),
    makes: entity.columns.map((field) => partOf(entity, field)),
  };
}

/** Foreign keys and indexes of a missing table are findings of their own, so that tables can refer to each other. */
function onceCreated(entity: Entity): StoredTable {
  const indexes = [entity.key, ...uniqueKeys(entity)]
    .filter((fields) => fields.length > 0)
    .map((fields) => ({ columns: fields.map(storedName), unique: true, predicate: null }));
  return {
    id: undefined,
    isView: false,
    isForeign: false,
    partitionKey: [],
    columns: [],
    foreignKeys: [],
    indexes,
  };
}

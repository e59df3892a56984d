import type { Connection, Entity } from '../catalog/entity.js';
import { sessionIn } from '../sql/session.js';
import { tableName } from '../sql/sql.js';
import { transact } from '../sql/transact.js';
import type { ViewService } from '../views/view.service.js';
import { checkColumns } from './check-columns.js';
import { checkForeignKeys } from './check-foreign-keys.js';
import { checkIndexes } from './check-indexes.js';
import { checkViews } from './check-views.js';
import { createTable, uniqueKeys } from './ddl.js';
import { resolveTypes } from './declared-types.js';
import { finding, findingKinds, type SchemaFinding } from './finding.js';
import { readTables, storedName, type StoredTable } from './stored-tables.js';

export async function checkConnection(connection: Connection, views: ViewService): Promise<SchemaFinding[]> {
  const statuses = await views.list({ connection: connection.name });
  // A view made by hand has no marker to compare, so its columns are checked as a table's are.
  const isHandMade = ({ name }: Entity) =>
    statuses.some(({ entity, kind, state }) => entity === name && kind === 'view' && state === 'unmanaged');
  const entities = connection.entities.filter((entity) => !entity.readOnly || isHandMade(entity));
  // A transaction keeps this on the primary: a standby may not have replayed the last migration yet.
  const { stored, types } = await transact(connection, undefined, async (transaction) => ({
    stored: await readTables(sessionIn(connection, transaction), entities),
    types: await resolveTypes(connection, transaction, entities),
  }));

  const findings: SchemaFinding[] = [];
  const tables = new Map<Entity, StoredTable>();
  for (const entity of entities) {
    const table = stored.get(tableName(entity));
    if (table) findings.push(...checkColumns(entity, table, types));
    else findings.push(missingTable(entity, createTable(entity, types)));
    tables.set(entity, table ?? onceCreated(entity));
  }
  findings.push(
    ...checkForeignKeys(tables),
    ...checkIndexes(connection, tables),
    ...(await checkViews(views, statuses)),
  );

  // Two entities can map one table, and so find the same thing.
  const distinct = findings.filter(
    ({ sql }, index) => findings.findIndex((other) => other.sql === sql) === index,
  );
  return findingKinds.flatMap((kind) => distinct.filter((found) => found.kind === kind));
}

function missingTable(entity: Entity, statements: string[]): SchemaFinding {
  const message = `The table ${tableName(entity)} does not exist.`;
  return finding('missing_table', entity, undefined, message, statements);
}

/** Foreign keys and indexes of a missing table are findings of their own, so that tables can refer to each other. */
function onceCreated(entity: Entity): StoredTable {
  const indexes = [entity.key, ...uniqueKeys(entity)]
    .filter((fields) => fields.length > 0)
    .map((fields) => ({ columns: fields.map(storedName), unique: true, predicate: null }));
  return { id: undefined, isView: false, columns: [], foreignKeys: [], indexes };
}

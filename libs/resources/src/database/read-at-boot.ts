import { Injectable, Logger } from '@nestjs/common';
import { Catalog } from '../catalog/catalog.js';
import type { Connection } from '../catalog/entity.js';
import { connectionOptions } from '../sequelize/connection.js';
import { type Session, sessionIn, withReadSession } from '../sql/session.js';
import { noteSettings, numbersAsMoney, requireDecimalPoint } from './check-settings.js';
import { blankDescription, type Description } from './description.js';
import { realColumn, type RealType } from './real-table.js';
import { currentDescription } from './real-tables.js';

/** Never fails a boot: what cannot be read now is read by the first call. */
async function readAtBoot(connection: Connection): Promise<Description> {
  try {
    const note = (session: Session) => noteSettings(connection, session);
    await onPool(connection, note);
    // Reads go to a standby, whose settings need not be the primary's.
    if ((connectionOptions(connection.sequelize) as { replication?: unknown }).replication)
      await connection.sequelize.transaction((transaction) => note(sessionIn(connection, transaction)));
    return await onPool(connection, (session) => currentDescription(connection, session));
  } catch {
    return blankDescription(connection.entities);
  }
}

function onPool<Result>(
  connection: Connection,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  return withReadSession(connection, { transaction: undefined, snapshot: false }, work);
}

/** Gives a new connection its entities as its own tables type them, which is what the docs of its routes are made from. */
export async function typeAtBoot(connection: Connection): Promise<void> {
  Object.assign(connection, { entities: (await readAtBoot(connection)).entities });
}

/** Looks at the tables again once views are synced, and the application's own `onModuleInit` may have run migrations. */
@Injectable()
export class TablesAtBoot {
  constructor(private readonly catalog: Catalog) {}

  async onApplicationBootstrap(): Promise<void> {
    for (const connection of this.catalog.connections) {
      const description = await readAtBoot(connection);
      warnOfLocalTimestamps(connection, description);
      const places = numbersAsMoney(description);
      if (places.length > 0) await onPool(connection, (session) => requireDecimalPoint(session, places));
    }
  }
}

const UTC = /^([+-]00(:?00)?|Z|(Etc\/)?(UTC|UCT|GMT[+-]?0?|Universal|Zulu))$/i;

function warnOfLocalTimestamps({ sequelize }: Connection, { entities, tables }: Description): void {
  const { timezone = '+00:00' } = connectionOptions(sequelize) as { timezone?: string };
  if (UTC.test(timezone)) return;
  const places = entities.flatMap((entity) =>
    entity.columns
      .filter((field) => lacksZone(realColumn(tables.get(entity), field)?.type))
      .map((field) => `${entity.name}.${field.name}`),
  );
  if (places.length === 0) return;
  new Logger('Resources').warn(
    `${places.join(', ')}: A timestamp without time zone is read and written as UTC here, but Sequelize writes it in its ` +
      `timezone, ${timezone}. Make the column a timestamptz, or set the connection's timezone to '+00:00'.`,
  );
}

function lacksZone(type: RealType | undefined): boolean {
  return type !== undefined && (type.name === 'timestamp' || lacksZone(type.element));
}

import type { Connection } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import type { Session } from '../sql/session.js';
import { join, sql } from '../sql/sql.js';
import { correctSettings, valueSettingNames } from '../sql/value-settings.js';
import type { Description } from './description.js';
import { realColumn } from './real-table.js';

/** Learns which of a session's settings calls must correct. */
export async function noteSettings(connection: Connection, session: Session): Promise<void> {
  const [values] = await session.run(
    sql`SELECT ${join(valueSettingNames.map((name) => sql`current_setting(${name})`))}`,
  );
  const found = new Map(valueSettingNames.map((name, index) => [name, String(values![index])]));
  if (found.get('intervalstyle') !== 'postgres' && (await hasOwnIntervalParser(session)))
    found.delete('intervalstyle');
  correctSettings(connection, found);
}

/** The application will have chosen the style for that parser. pg's own fails on a day in any other than `postgres`. */
function hasOwnIntervalParser(session: Session): Promise<boolean> {
  return session.run(sql`SELECT interval '1 day'`).then(
    () => true,
    () => false,
  );
}

/** The fields that write numbers into `money` columns, which read them by the rules of `lc_monetary`. */
export function numbersAsMoney({ entities, tables }: Description): string[] {
  return entities.flatMap((entity) =>
    entity.columns
      .filter((field) => ['decimal', 'float'].includes(field.type.kind))
      .filter((field) => realColumn(tables.get(entity), field)?.type.name === 'money')
      .map((field) => `${entity.name}.${field.name}`),
  );
}

/** It cannot be corrected, since it also decides what the stored amounts mean. */
export async function requireDecimalPoint(session: Session, places: readonly string[]): Promise<void> {
  const [cells] = await session.run(sql`SELECT '1.2'::money = 1.2::money, current_setting('lc_monetary')`);
  const [isRight, locale] = cells as [boolean, string];
  if (isRight) return;
  throw declarationError(
    places.join(', '),
    `Under lc_monetary = '${locale}', a money column reads 1.20 as 120. Make the column a numeric, or declare it as 'MONEY'.`,
  );
}

import type { Connection } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { declarationError } from '../errors/resource-error.js';
import { prependedSearchPath } from '../sequelize/search-path.js';
import { parseSearchPath } from './search-path.js';
import type { Run } from './send.js';
import { join, type Sql, sql } from './sql.js';

/** Run-time parameters of PostgreSQL by name, `role` and `search_path` among them. Null is a parameter's default. */
export type SessionSettings = ReadonlyMap<string, string | null>;

/** Whoever a read or a write runs for. */
export interface SessionSource {
  settingsOn(connection: Connection): SessionSettings;
}

export const NO_SETTINGS: SessionSettings = new Map();

/** What a call runs under: its caller's settings, over those of the call whose hook it is made from. */
export function settingsFor(
  connection: Connection,
  caller: SessionSource | undefined,
  inherited = NO_SETTINGS,
): SessionSettings {
  const prepended = prependedSearchPath(connection.sequelize);
  const defaults = prepended === undefined ? [] : [['search_path', parseSearchPath(prepended)] as const];
  return new Map([...defaults, ...inherited, ...(caller?.settingsOn(connection) ?? [])]);
}

/** Those of `wanted` that are not in force. */
export function changedSettings(wanted: SessionSettings, inForce = NO_SETTINGS): SessionSettings {
  return new Map([...wanted].filter(([name, value]) => inForce.get(name) !== value));
}

/** Sets them until the transaction ends, as `SET LOCAL` does. The function that it returns puts back what was there. */
export async function applySettings(run: Run, settings: SessionSettings): Promise<() => Promise<unknown>> {
  if (settings.size === 0) return () => Promise.resolve();
  // The role is taken last and left first, because it may lack the right to set the others.
  const names = [...settings.keys()].sort((a, b) => Number(a === 'role') - Number(b === 'role'));
  const reads = names.map((name) => sql`current_setting(${name}, true)`);
  const sets = names.map((name) => setLocal(name, settings.get(name)!));
  const [before] = await run(sql`SELECT ${join([...reads, ...sets])}`).catch(explainRefusal);
  const resets = names.map((name, index) => setLocal(name, before![index] as string | null));
  return () => run(sql`SELECT ${join(resets.toReversed())}`);
}

function setLocal(name: string, value: string | null): Sql {
  return sql`set_config(${name}, ${value}, true)`;
}

/** An unknown role or parameter is the application's mistake, and would otherwise pass for a caller's bad value. */
function explainRefusal(error: unknown): never {
  const report = serverReport(error);
  if (!report || !/^(22|42|55P02)/.test(report.code)) throw error;
  const mistake = declarationError("The module's `session`", 'The database refused its role or a setting.');
  // The particulars go to the log and not into a response.
  mistake.message += ` ${report.message}`;
  throw mistake;
}

import { serverReport } from '../errors/database-failure.js';
import { declarationError } from '../errors/resource-error.js';
import type { Run } from './send.js';
import type { SessionSettings } from './session-settings.js';
import { join, type Sql, sql } from './sql.js';

/** Sets parameters until the transaction ends, as `SET LOCAL` does. The function that it returns puts back what was there. */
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

import type { AppContext } from '../catalog/declarations.js';
import type { Connection } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { refuseUnknownOptions } from '../errors/unknown-option.js';
import { parseSearchPath } from '../sql/search-path.js';
import type { SessionSettings } from '../sql/session-settings.js';
import { isRecord } from '../sql/values/misfit.js';

const PLACE = "The module's `session`";

/** What the database is told for one call: the module's `session` of its context, and its search path. */
export function callerSettings(
  { settings }: Connection,
  context: AppContext | undefined,
  searchPath: unknown,
): SessionSettings {
  const all = new Map<string, string | null>(
    context === undefined ? [] : sessionEntries(settings.session?.(context)),
  );
  const path = searchPath === undefined ? all.get('search_path') : searchPath;
  return path === undefined ? all : all.set('search_path', parseSearchPath(path));
}

function sessionEntries(session: unknown): [string, string][] {
  if (session === undefined) return [];
  if (!isRecord(session)) throw declarationError(PLACE, 'It must return { role, settings }, synchronously.');
  refuseUnknownOptions(PLACE, session, ['role', 'settings'], 'key');
  const { role, settings = {} } = session;
  if (!isRecord(settings)) throw declarationError(PLACE, '`settings` must be an object.');
  const entries = Object.entries(settings).map(([name, value]): [string, string] => [
    name.toLowerCase(),
    settingText(name, value),
  ]);
  if (role === undefined) return entries;
  // PostgreSQL reads "none" as the connection's own user, whom row security may not hold.
  if (!isName(role) || role === 'none') throw declarationError(PLACE, '`role` must be the name of a role.');
  return [...entries, ['role', role]];
}

function settingText(name: string, value: unknown): string {
  if (value === null || value === undefined) return '';
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean')
    return String(value);
  if (typeof value === 'string' && !value.includes('\0')) return value;
  throw declarationError(PLACE, `The setting "${name}" must be text without NUL, a number or a boolean.`);
}

function isName(value: unknown): value is string {
  return typeof value === 'string' && value.trim() !== '' && !value.includes('\0');
}

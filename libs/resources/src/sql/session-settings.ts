import type { Connection } from '../catalog/entity.js';
import { prependedSearchPath } from '../sequelize/search-path.js';
import { parseSearchPath } from './search-path.js';
import { correctionsOf, correctionsOn } from './value-settings.js';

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
  const own = caller?.settingsOn(connection) ?? NO_SETTINGS;
  const corrections = correctionsOn(connection);
  if (prepended === undefined && corrections.size + inherited.size + own.size === 0) return NO_SETTINGS;
  const defaults = prepended === undefined ? [] : [['search_path', parseSearchPath(prepended)] as const];
  return new Map([...corrections, ...defaults, ...inherited, ...own, ...correctionsOf(own)]);
}

/** Those of `wanted` that are not in force. */
export function changedSettings(wanted: SessionSettings, inForce = NO_SETTINGS): SessionSettings {
  return new Map([...wanted].filter(([name, value]) => inForce.get(name) !== value));
}

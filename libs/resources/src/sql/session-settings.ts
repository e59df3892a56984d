import type { Connection } from '../catalog/entity.js';

/** Run-time parameters of PostgreSQL by name, `role` and `search_path` among them. */
export type SessionSettings = ReadonlyMap<string, string>;

/** Whoever a read or a write runs for. */
export interface SessionSource {
  settingsOn(connection: Connection): SessionSettings;
}

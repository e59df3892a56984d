// Trying a suggestion out would lock and rewrite tables, so what can stand in its way is looked for instead.
import type { Connection, Entity, Field } from '../catalog/entity.js';
import { serverReport } from '../errors/database-failure.js';
import { raw, tableName } from '../sql/sql.js';
import { ask } from './ask.js';
import type { SchemaFinding } from './finding.js';

/** Why some SQL cannot run: at all, or only `when` that condition is true or fails on a stored value. */
export interface Obstacle {
  readonly reason: string;
  readonly when?: string;
}

/** A finding whose SQL has yet to be vouched for. */
export interface Suggestion extends SchemaFinding {
  readonly obstacles?: readonly Obstacle[];
  /** What its SQL makes or alters, and what it builds on, as named by `partOf` and `uniqueIndexOf`. */
  readonly makes?: readonly string[];
  readonly needs?: readonly string[];
}

export function partOf(entity: Entity, { column }: Pick<Field, 'column'>): string {
  return `${tableName(entity)}.${column}`;
}

export function uniqueIndexOf(entity: Entity, fields: readonly Field[]): string {
  return `unique ${fields.map((field) => partOf(entity, field)).join()}`;
}

export function obstacleIf(isMet: unknown, reason: string): Obstacle[] {
  return isMet ? [{ reason }] : [];
}

/** Comments out the SQL that could not run, and says why. The suggestions are in the order in which they would run. */
export async function vouchFor(
  connection: Connection,
  suggestions: readonly Suggestion[],
): Promise<SchemaFinding[]> {
  const [pending, withheld] = [new Set<string>(), new Set<string>()];
  const findings: SchemaFinding[] = [];
  for (const { obstacles = [], makes = [], needs = [], ...found } of suggestions) {
    // The rows say nothing of a column that earlier SQL has yet to add or convert.
    const judged = needs.some((part) => pending.has(part))
      ? obstacles.filter(({ when }) => !when)
      : obstacles;
    const reason = needs.some((part) => withheld.has(part))
      ? 'An earlier finding has to be mended first.'
      : await firstObstacle(connection, judged);
    for (const part of makes) (reason ? withheld : pending).add(part);
    findings.push(
      reason
        ? { ...found, message: `${found.message} ${reason}`, sql: found.sql.replace(/^/gm, '-- ') }
        : found,
    );
  }
  return findings;
}

const FAILS_ON_VALUES = /^(22|23|42883|42846)/;

async function firstObstacle(
  connection: Connection,
  obstacles: readonly Obstacle[],
): Promise<string | undefined> {
  for (const { reason, when } of obstacles) {
    const isMet =
      when === undefined ||
      (await ask(connection, async (session) => (await session.run(raw(`SELECT ${when}`)))[0]![0]).catch(
        (error) => FAILS_ON_VALUES.test(serverReport(error)?.code ?? ''),
      ));
    if (isMet) return reason;
  }
  return undefined;
}

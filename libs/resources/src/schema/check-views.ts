import type { ViewService, ViewStatus } from '../views/view.service.js';
import type { SchemaFinding } from './finding.js';

/** One finding for all of a connection's outdated views, since they are rebuilt together in dependency order. */
export async function checkViews(
  views: ViewService,
  statuses: readonly ViewStatus[],
): Promise<SchemaFinding[]> {
  const outdated = statuses.filter(({ state }) => state === 'missing' || state === 'changed');
  const [first] = outdated;
  if (!first) return [];
  const { connection } = first;
  const message = outdated
    .map(({ name, state }) => `The view "${name}" ${state === 'missing' ? 'does not exist' : 'has changed'}.`)
    .join(' ');
  const statements = await views.plan({ connection });
  const sql = statements.map((statement) => statement.replace(/;?$/, ';')).join('\n');
  return [{ kind: 'view_definition', connection, place: first.entity, message, sql }];
}

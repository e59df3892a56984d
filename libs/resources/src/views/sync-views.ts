import { declarationError } from '../errors/resource-error.js';
import type { DdlSession, Step } from './ddl-session.js';
import { inDependencyOrder } from './dependency-order.js';
import { markerOf } from './marker.js';
import { withDependants } from './remove-views.js';
import { readStoredViews, type SavedView, saveViews, type StoredView } from './stored-views.js';
import type { ViewDefinition } from './view-definition.js';
import { createSteps, dropSteps, restoreSteps } from './view-statements.js';

export type ViewState = 'current' | 'changed' | 'missing' | 'unmanaged';

/**
 * Brings the database in line with `definitions`, and returns what it ran.
 * `lost` are views that a table sync dropped and could not put back: their successors inherit from them.
 */
export async function syncViews(
  session: DdlSession,
  definitions: readonly ViewDefinition[],
  lost: readonly SavedView[] = [],
): Promise<Step[]> {
  // Most boots change nothing, and should not queue for the lock behind a long refresh.
  const { byId, idOf } = await readStoredViews(session);
  if (definitions.every((view) => stateOf(view, byId.get(idOf(view.table))) === 'current')) return [];

  await session.lockViews();
  const steps = await planSync(session, definitions, lost);
  await session.run(steps);
  await checkColumns(session, definitions);
  return steps;
}

export async function planSync(
  session: DdlSession,
  definitions: readonly ViewDefinition[],
  lost: readonly SavedView[],
): Promise<Step[]> {
  const stored = await readStoredViews(session);
  const declared = new Map(definitions.map((view) => [stored.idOf(view.table), view]));
  const outdated = [...declared.keys()].filter(
    (id) => stateOf(declared.get(id)!, stored.byId.get(id)) !== 'current',
  );
  const replaced = outdated.flatMap((id) => stored.byId.get(id) ?? []);
  const dropped = await saveViews(session, withDependants(stored, replaced));

  // A managed dependant that is not declared here, such as a migration's, comes back as it was.
  const saved = new Map([...lost, ...dropped].map((view) => [view.id, view]));
  const toCreate = [...new Set([...outdated, ...dropped.map(({ id }) => id)])];
  const readsOf = (id: string) => declared.get(id)?.reads.map(stored.idOf) ?? saved.get(id)!.reads;
  const ordered = inDependencyOrder(
    toCreate,
    (id) => readsOf(id).filter((source) => toCreate.includes(source)),
    (id) => id,
  );
  return [
    ...dropSteps(dropped),
    ...ordered.flatMap((id) =>
      declared.has(id) ? createSteps(id, declared.get(id)!, saved.get(id)) : restoreSteps(saved.get(id)!),
    ),
  ];
}

export function stateOf(definition: ViewDefinition, stored: StoredView | undefined): ViewState {
  if (!stored) return 'missing';
  if (!stored.managed) return 'unmanaged';
  // The text of `SELECT *` stays the same when its table gains a column.
  const isSame = stored.comment === markerOf(definition) && missingColumns(definition, stored).length === 0;
  return isSame ? 'current' : 'changed';
}

function missingColumns({ columns }: ViewDefinition, stored: StoredView): string[] {
  return columns.filter((column) => !stored.columns.includes(column));
}

async function checkColumns(session: DdlSession, definitions: readonly ViewDefinition[]): Promise<void> {
  const { byId, idOf } = await readStoredViews(session);
  for (const definition of definitions) {
    const stored = byId.get(idOf(definition.table))!;
    const missing = missingColumns(definition, stored);
    if (missing.length === 0) continue;
    throw declarationError(
      stored.id,
      `Its entity has columns that its SQL does not select: ${missing.join(', ')}. Sequelize adds timestamps unless @Table has \`timestamps: false\`, and an id unless there is a @PrimaryKey or @View has \`primaryKey: false\`.`,
    );
  }
}

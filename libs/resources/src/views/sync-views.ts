import { declarationError } from '../errors/resource-error.js';
import type { DdlSession, Step } from './ddl-session.js';
import { inDependencyOrder } from './dependency-order.js';
import { attachLiveTable } from './live-table.js';
import { markerOf } from './marker.js';
import { withDependants } from './remove-views.js';
import { type SavedView, saveViews } from './saved-views.js';
import { readStoredViews, type StoredViews } from './stored-views.js';
import type { ViewDefinition } from './view-definition.js';
import { missingColumns, stateOf, type ViewState } from './view-state.js';
import { createSteps, dropSteps, restoreSteps, stepsOn } from './view-statements.js';

export interface SyncOptions {
  /** Views that a table sync dropped and could not put back: their successors inherit from them. */
  readonly lost?: readonly SavedView[];
  /** The states in which a view is left alone. Default: only `current`. */
  readonly accepts?: readonly ViewState[];
}

/** Brings the database in line with `definitions`, and returns what it ran. */
export async function syncViews(
  session: DdlSession,
  definitions: readonly ViewDefinition[],
  options: SyncOptions = {},
): Promise<Step[]> {
  // Most boots change nothing, and should not queue for the lock behind a long refresh.
  if (idsToMend(await readStoredViews(session, definitions), definitions, options).length === 0) return [];

  await session.lockViews();
  const steps = await planSync(session, definitions, options);
  await session.run(steps);
  await checkColumns(session, definitions);
  return steps;
}

export async function planSync(
  session: DdlSession,
  definitions: readonly ViewDefinition[],
  options: SyncOptions,
): Promise<Step[]> {
  const stored = await readStoredViews(session, definitions);
  const declared = new Map(definitions.map((view) => [stored.idOf(view.table), view]));
  const toMend = idsToMend(stored, definitions, options);
  const toAttach = toMend.filter((id) => needsOnlyTriggers(declared.get(id)!, stored));
  const toBuild = toMend.filter((id) => !toAttach.includes(id));
  const replaced = toBuild.flatMap((id) => stored.byId.get(id) ?? []);
  const dropped = await saveViews(session, withDependants(stored, replaced));

  // A managed dependant that is not declared here, such as a migration's, comes back as it was.
  const saved = new Map([...(options.lost ?? []), ...dropped].map((view) => [view.id, view]));
  const toCreate = [...new Set([...toBuild, ...dropped.map(({ id }) => id)])];
  const readsOf = (id: string) => declared.get(id)?.reads.map(stored.idOf) ?? saved.get(id)!.reads;
  const ordered = inDependencyOrder(
    toCreate,
    (id) => readsOf(id).filter((source) => toCreate.includes(source)),
    (id) => id,
  );
  return [
    ...dropSteps(dropped),
    ...toAttach.flatMap((id) =>
      stepsOn(id, attachLiveTable(declared.get(id)!.table, declared.get(id)!.upkeep!)),
    ),
    ...ordered.flatMap((id) =>
      declared.has(id) ? createSteps(id, declared.get(id)!, saved.get(id)) : restoreSteps(saved.get(id)!),
    ),
  ];
}

export function needsOnlyTriggers(view: ViewDefinition, { byId, idOf }: StoredViews): boolean {
  const stored = byId.get(idOf(view.table));
  return stateOf(view, stored) === 'outdated' && stored!.comment === markerOf(view);
}

function idsToMend(
  { byId, idOf }: StoredViews,
  definitions: readonly ViewDefinition[],
  { accepts = ['current'] }: SyncOptions,
): string[] {
  return definitions
    .filter((view) => view.managed && !accepts.includes(stateOf(view, byId.get(idOf(view.table)))))
    .map(({ table }) => idOf(table));
}

async function checkColumns(session: DdlSession, definitions: readonly ViewDefinition[]): Promise<void> {
  const { byId, idOf } = await readStoredViews(session);
  for (const definition of definitions.filter(({ managed }) => managed)) {
    const stored = byId.get(idOf(definition.table))!;
    const missing = missingColumns(definition, stored);
    if (missing.length === 0) continue;
    throw declarationError(
      stored.id,
      `Its entity has columns that its SQL does not select: ${missing.join(', ')}. Sequelize adds timestamps unless @Table has \`timestamps: false\`, and an id unless there is a @PrimaryKey or @View has \`primaryKey: false\`.`,
    );
  }
}

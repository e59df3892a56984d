import type { TableName } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import type { DdlSession } from './ddl-session.js';
import { inDependencyOrder } from './dependency-order.js';
import { isMarkerOfOtherVersion } from './marker.js';
import { type SavedView, saveViews } from './saved-views.js';
import { readStoredViews, type StoredView, type StoredViews } from './stored-views.js';
import type { ViewDefinition } from './view-definition.js';
import { dropSteps } from './view-statements.js';

/** Drops those of these views that exist, with the managed views that read them. The `spared` ones stop it instead. */
export async function dropViews(
  session: DdlSession,
  views: readonly TableName[],
  spared: readonly ViewDefinition[] = [],
): Promise<void> {
  await session.lockViews();
  const stored = await readStoredViews(session, spared);
  const present = views.flatMap((view) => stored.byId.get(stored.idOf(view)) ?? []);
  await session.run(dropSteps(withDependants(stored, present)));
}

/** Drops the managed views that read these tables, and returns them in the order to restore them in. */
export async function liftViews(session: DdlSession, tables: readonly TableName[]): Promise<SavedView[]> {
  await session.lockViews();
  const stored = await readStoredViews(session);
  const lifted = await saveViews(session, withDependants(stored, managedReaders(stored, tables)));
  await session.run(dropSteps(lifted));
  return lifted;
}

export function managedReaders({ byId, idOf }: StoredViews, tables: readonly TableName[]): StoredView[] {
  const ids = new Set(tables.map(idOf));
  return [...byId.values()].filter(({ managed, reads }) => managed && reads.some((id) => ids.has(id)));
}

/** These views and all that read them, in dependency order. It refuses if one of them is not ours to drop. */
export function withDependants({ byId }: StoredViews, views: readonly StoredView[]): StoredView[] {
  views.forEach(requireManaged);
  const affected = new Set(views);
  for (const view of affected) {
    const readers = [...byId.values()].filter(({ reads }) => reads.includes(view.id));
    const strangers = readers.filter(({ managed }) => !managed).map(({ id }) => id);
    if (strangers.length > 0) {
      throw declarationError(
        view.id,
        `It cannot be dropped or rebuilt while views that are not managed read it: ${strangers.join(', ')}. Drop them first.`,
      );
    }
    for (const reader of readers) affected.add(reader);
  }
  const all = [...affected];
  return inDependencyOrder(
    all,
    ({ reads }) => all.filter(({ id }) => reads.includes(id)),
    ({ id }) => id,
  );
}

function requireManaged({ id, kind, managed, comment }: StoredView): void {
  if (managed) return;
  throw declarationError(
    id,
    isMarkerOfOtherVersion(comment)
      ? 'A newer version of this package made the view. Upgrade, or drop the view by hand.'
      : `A ${kind === 'TABLE' ? 'table' : 'view'} of this name exists and is not managed. Drop it by hand, choose another name, or map it with @View({ managed: false }).`,
  );
}

import type { Row } from '../../catalog/entity.js';
import type { ChangeSet } from '../state/change-set.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

/** One row that a write would touch. */
export interface PlannedRow {
  /** The entity's name; for a link, the join entity's. */
  readonly entity: string;
  /** Where the document names it, or the list that leaves it out. */
  readonly pointer: string;
  /** Null while the database has yet to make it. */
  readonly key: Readonly<Record<string, unknown>> | null;
  /** The values that would be written, timestamps and keys of new rows aside. */
  readonly values: Readonly<Record<string, unknown>>;
}

/** What `EmbedService.plan` found that a write would do. */
export interface WritePlan {
  /** The rows that would be created. */
  readonly inserted: PlannedRow[];
  /** The stored rows that would change. */
  readonly updated: PlannedRow[];
  /** The rows that would be deleted, softly or for good. */
  readonly deleted: PlannedRow[];
  /** The links that a many-to-many would gain. */
  readonly linked: PlannedRow[];
  /** The links that a many-to-many would lose. */
  readonly unlinked: PlannedRow[];
}

export function describePlan({ caller, root }: WriteState, { changes }: ChangeSet): WritePlan {
  const plan: WritePlan = { inserted: [], updated: [], deleted: [], linked: [], unlinked: [] };
  const relations = root.peers.flatMap((entity) => [...entity.relations.values()]);
  const joinEntities = new Set(
    relations.flatMap((relation) => (relation.kind === 'manyToMany' ? relation.through.entity : [])),
  );

  for (const change of changes) {
    const part = partOf(change, joinEntities.has(change.entity));
    if (!part) continue;
    const { entity, row, stored, dirty, pointer } = change;
    const view = caller.view(entity);
    const shown = (fields: typeof entity.columns): Row =>
      Object.fromEntries(
        fields
          .filter((field) => row[field.name] !== undefined && view.of(field).readable)
          .map(({ name }) => [name, row[name]]),
      );
    const written = stored
      ? dirty
      : entity.columns.filter((field) => field !== entity.createdAt && field !== entity.updatedAt);
    const hasKey = entity.key.every(
      ({ name, generated }) =>
        row[name] !== undefined && (stored || !generated || change.entries[0]?.known[name] !== undefined),
    );
    plan[part].push({
      entity: entity.name,
      pointer,
      key: hasKey ? shown(entity.key) : null,
      values: shown(written),
    });
  }
  return plan;
}

function partOf({ operation }: Change, isLink: boolean): keyof WritePlan | undefined {
  switch (operation) {
    case 'insert':
      return isLink ? 'linked' : 'inserted';
    case 'restore':
      return isLink ? 'linked' : 'updated';
    case 'update':
      return 'updated';
    case 'delete':
    case 'softDelete':
      return isLink ? 'unlinked' : 'deleted';
    default:
      return undefined;
  }
}

import type { Entity, Relation } from '../../catalog/entity.js';
import type { Cells } from '../../sql/send.js';
import type { Identity } from '../../sql/values/compare-values.js';
import { countName, type IncludePlan, type ReadPlan } from '../plan/read-plan.js';
import type { Layout } from './select-list.js';

/** The rows that one statement loaded, and those included beneath them. */
export interface Level {
  readonly plan: ReadPlan;
  readonly layout: Layout;
  readonly rows: readonly Cells[];
  readonly includes: IncludedLevel[];
}

export interface IncludedLevel extends Level {
  readonly plan: IncludePlan;
  /** For each row of the level above, and for each row here, the identity that pairs them. */
  readonly parentJoinKeys: readonly (Identity | undefined)[];
  readonly joinKeys: readonly Identity[];
  /** The join keys that have more rows than the include's limit. */
  readonly limited: ReadonlySet<Identity>;
}

/** One result for each row of a level; undefined where an `afterFind` hook took the row out. */
export type Results<Result> = (Result | undefined)[];

export function countsOf({ plan, layout, rows }: Level): [name: string, at: (index: number) => unknown][] {
  return plan.counts.map((relation, offset) => [
    countName(relation.name),
    (index) => rows[index]![layout.columns.length + offset],
  ]);
}

/** The cell of each aggregate. */
export function aggregateCellsOf({ plan, layout, rows }: Level, index: number): Cells {
  const start = layout.columns.length + plan.counts.length;
  return rows[index]!.slice(start, start + plan.aggregates.length);
}

/** The cell that tells whether a row is of the type that a polymorphic relation is for. Undefined for other relations. */
export function typeTestAt(
  { typeTests, linkColumns, width }: Layout,
  relation: Relation,
): number | undefined {
  const offset = typeTests.indexOf(relation);
  return offset < 0 ? undefined : width - linkColumns.length - typeTests.length + offset;
}

/** The join entity whose columns each row carries, and the cell at which they start. */
export function linkOf({ plan: { via }, layout }: Level): { entity: Entity; start: number } | undefined {
  if (via?.kind !== 'manyToMany' || layout.linkColumns.length === 0) return undefined;
  return { entity: via.through.entity, start: layout.width - layout.linkColumns.length };
}

/** Gives the related list, row or null for each row of the level above. */
export function relatedOf(
  { plan, joinKeys, parentJoinKeys }: IncludedLevel,
  results: Results<object>,
): (parentIndex: number) => unknown {
  const groups = new Map<Identity | undefined, object[]>();
  results.forEach((result, index) => {
    if (!result) return;
    const group = groups.get(joinKeys[index]);
    if (group) group.push(result);
    else groups.set(joinKeys[index], [result]);
  });
  return plan.via.many
    ? (index) => groups.get(parentJoinKeys[index]) ?? []
    : (index) => groups.get(parentJoinKeys[index])?.[0] ?? null;
}

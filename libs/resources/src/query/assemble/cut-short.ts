import type { Row } from '../../catalog/entity.js';
import type { IncludedLevel, Level, Results } from '../load/level.js';
import { hidesKeptKey } from '../partial.js';
import { mayBeTaken } from '../rules/bin.js';
import { isDeletedValue } from '../rules/scope-sql.js';
import type { Edit } from './edited-relations.js';

/** Tells, for each row of the level above, whether `results` show less than all of its relation as it is stored. */
export function cutShortOf(
  above: Level,
  { plan, joinKeys, parentJoinKeys, limited }: IncludedLevel,
  results: Results<Row>,
  edits: ReadonlyMap<number, Edit>,
): (parentIndex: number) => boolean {
  if (plan.reshaped) return () => true;
  const sample = results.find(Boolean);
  const isKeyless = sample && plan.via.many && hidesKeptKey(plan.via, (name) => sample[name] !== undefined);
  const cut = new Set<unknown>(limited);
  results.forEach((result, index) => (isKeyless || !result) && cut.add(joinKeys[index]));
  const isBinned = mayBeTaken(plan.via) ? binnedRows(above) : undefined;
  return (index) =>
    edits.get(index)?.cutsShort === true || cut.has(parentJoinKeys[index]) || isBinned?.(index) === true;
}

/** A soft-deleted row is shown without the rows that its delete took. */
function binnedRows({
  plan: { entity, standing },
  layout,
  rows,
}: Level): ((index: number) => boolean) | undefined {
  if (!standing.deleted || !entity.deletedAt) return undefined;
  const cell = layout.columns.indexOf(entity.deletedAt);
  return (index) => isDeletedValue(entity, rows[index]![cell]);
}

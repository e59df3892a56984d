import type { Row } from '../../catalog/entity.js';
import type { IncludedLevel, Results } from '../load/level.js';
import { hidesKeptKey } from '../partial.js';
import type { Edit } from './edited-relations.js';

/** Tells, for each row of the level above, whether `results` show less than all of its relation as it is stored. */
export function cutShortOf(
  { plan, joinKeys, parentJoinKeys, limited }: IncludedLevel,
  results: Results<Row>,
  edits: ReadonlyMap<number, Edit>,
): (parentIndex: number) => boolean {
  if (plan.reshaped) return () => true;
  const sample = results.find(Boolean);
  const isKeyless = sample && plan.via.many && hidesKeptKey(plan.via, (name) => sample[name] !== undefined);
  const cut = new Set<unknown>(limited);
  results.forEach((result, index) => (isKeyless || !result) && cut.add(joinKeys[index]));
  return (index) => edits.get(index)?.cutsShort === true || cut.has(parentJoinKeys[index]);
}

import { pointerTo } from '../../errors/pointer.js';
import { runAsHook } from '../../sql/open-call.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

/** Reports what the call requires of a new row, and none of the row's entries gives. */
export async function checkNewRow(state: WriteState, change: Change): Promise<void> {
  const { entity, entries } = change;
  const view = state.caller.view(entity);
  const { pointer } = entries[0]!;
  const given = entries.flatMap(({ given, relations }) => [
    ...Object.keys(given),
    ...relations.map(({ relation }) => relation.name),
  ]);
  const refused = view.fields.filter(({ field }) => state.isRefused(change, field));
  const settled = [...given.map((property) => view.byProperty.get(property)!), ...refused].map(({ name }) =>
    pointerTo(pointer, name),
  );
  for (const issue of await runAsHook(state.transaction, () => state.omissionsOfNew!(entity, pointer)))
    if (!settled.includes(issue.pointer)) state.issues.push(issue);
}

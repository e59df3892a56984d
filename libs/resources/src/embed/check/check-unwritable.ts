import { groupBy } from '../../collections/group-by.js';
import { pointerTo } from '../../errors/pointer.js';
import type { UnwritableInput } from '../state/entry.js';
import { repeatingStored, shownBeneath } from '../state/repeats.js';
import type { WriteState } from '../state/write-state.js';

/**
 * A relation that this write may not touch is accepted while it repeats the stored rows, so that a document read with
 * more includes can be written back. Any other value is refused, never dropped in silence.
 */
export async function checkUnwritable(
  state: WriteState,
  unwritable: readonly UnwritableInput[],
): Promise<void> {
  const matched = unwritable.filter(({ entry }) => entry.isBound);
  for (const [member, group] of groupBy(matched, (input) => input.member)) {
    const { relation } = member;
    const sent = group.map(({ entry, value, partial, tree }) => {
      const shown = entry.reach && [entry.reach, tree];
      // Comparing a relation that the caller cannot read here would confirm a guess about it.
      const isShown = !entry.change!.stored || (shown?.some((one) => one.has(relation.name)) ?? true);
      return { entry, parent: entry.change!, value, partial, shown: shownBeneath(shown, relation), isShown };
    });
    const repeating = await repeatingStored(
      state,
      relation,
      sent.filter(({ isShown }) => isShown),
    );
    for (const { entry } of sent.filter((one) => !repeating.has(one))) {
      const pointer = pointerTo(entry.pointer, member.name);
      if (member.input !== 'write')
        throw state.failure('forbidden', pointer, 'You may not change this relation.');
      reportUnwritable(state, pointer, member.name);
    }
  }
}

export function reportUnwritable(state: WriteState, pointer: string, name: string): void {
  const hint = state.caller.trusted ? ' Name it in `include`, or mark it @Embedded().' : '';
  state.report(pointer, 'not_writable', `"${name}" cannot be changed here.${hint}`);
}

import type { Entity, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { pointerTo } from '../../errors/pointer.js';
import { read } from '../../query/read.js';
import { rowIdentity, sameJson } from '../../sql/values/compare-values.js';
import { isRecord, Misfit } from '../../sql/values/misfit.js';
import { isSame } from '../state/change.js';
import type { UnwritableInput } from '../state/entry.js';
import { mayBeMasked, parseInput } from '../state/parse-input.js';
import type { WriteState } from '../state/write-state.js';

/**
 * A list that this write may not touch is accepted while it repeats the stored rows, so that a document read with
 * more includes can be written back. Any other value is refused, never dropped in silence.
 */
export async function checkUnwritable(
  state: WriteState,
  unwritable: readonly UnwritableInput[],
): Promise<void> {
  const { caller, transaction } = state;
  const inputs = unwritable.flatMap((input) =>
    input.entry.change ? { ...input, change: input.entry.change } : [],
  );

  for (const [member, group] of groupBy(inputs, (input) => input.member)) {
    const { source: entity, target, name } = member.relation;
    const keys = group.flatMap(({ change }) => (change.stored ? [change.stored] : []));
    const stored = new Map<unknown, unknown>();
    if (keys.length > 0) {
      const tree = new Map([[name, { relation: member.relation, children: new Map() }]]);
      const result = await read({ entity, caller, transaction, keys, tree, query: {}, unscoped: true });
      result.rows.forEach((row, index) =>
        stored.set(rowIdentity(entity.key, result.identify(index)), row[name]),
      );
    }

    for (const { entry, change, value } of group) {
      const rows = [stored.get(rowIdentity(entity.key, change.stored ?? {})) ?? []].flat() as Row[];
      if (repeats(state, target, [value ?? []].flat(), rows)) continue;
      const pointer = pointerTo(entry.pointer, member.name);
      if (member.input !== 'write')
        throw state.failure('forbidden', pointer, 'You may not change this relation.');
      const hint = caller.trusted ? ' Name it in `include`, or mark it @Embedded().' : '';
      state.report(pointer, 'not_writable', `"${member.name}" cannot be changed here.${hint}`);
    }
  }
}

function repeats(
  { caller }: WriteState,
  entity: Entity,
  given: readonly unknown[],
  rows: readonly Row[],
): boolean {
  if (given.length !== rows.length) return false;
  const view = caller.view(entity);
  const unmatched = new Map(rows.map((row, index) => [rowIdentity(entity.key, row) ?? `#${index}`, row]));

  return given.every((input, index) => {
    const sent = Object.entries(isRecord(input) ? input : { [view.of(entity.key[0]!).name]: input }).flatMap(
      ([name, value]) => {
        const member = caller.member(view, name);
        return member?.field && value !== undefined
          ? [{ member, value, parsed: parseInput(caller, member, value) }]
          : [];
      },
    );
    // Rows are paired by key, or by their place where the caller is not shown one.
    const key = Object.fromEntries<unknown>(
      sent.flatMap(({ member, parsed }) => (parsed instanceof Misfit ? [] : [[member.property, parsed]])),
    );
    const identity = rowIdentity(entity.key, key) ?? rowIdentity(entity.key, rows[index]!) ?? `#${index}`;
    const row = unmatched.get(identity);
    unmatched.delete(identity);

    return (
      row !== undefined &&
      sent.every(({ member: { field, present }, value, parsed }) => {
        const current = row[field.name];
        if (sameJson(value, present && current !== undefined ? present(current, row) : current)) return true;
        return !(parsed instanceof Misfit) && !mayBeMasked(field) && isSame(field.type, parsed, current);
      })
    );
  });
}

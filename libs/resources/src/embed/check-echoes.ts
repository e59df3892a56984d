import type { Entity, Row } from '../catalog/entity.js';
import { pointerTo } from '../errors/pointer.js';
import { read } from '../query/read.js';
import { rowIdentity, sameJson } from '../sql/values/compare-values.js';
import { isRecord, Misfit } from '../sql/values/misfit.js';
import { isSame } from './change.js';
import { parseInput } from './parse-input.js';
import { groupBy, type WriteState } from './write-state.js';

/**
 * A list that this write may not touch is accepted while it repeats the stored rows, so that a document read with
 * more includes can be written back. Any other value is refused, never dropped in silence.
 */
export async function checkEchoes(state: WriteState): Promise<void> {
  const { caller, transaction } = state;
  const echoes = state.changes.flatMap((change) =>
    change.entries.flatMap((entry) => entry.echoes.map((echo) => ({ ...echo, entry, change }))),
  );

  for (const [member, group] of groupBy(echoes, (echo) => echo.member)) {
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
  const view = caller.view(entity);
  const matches = (input: unknown, row: Row) =>
    Object.entries(isRecord(input) ? input : { [view.of(entity.key[0]!).name]: input }).every(
      ([name, value]) => {
        const member = caller.member(view, name);
        if (!member?.field || value === undefined) return true;
        const current = row[member.property];
        if (sameJson(value, member.present && current !== undefined ? member.present(current, row) : current))
          return true;
        const parsed = parseInput(caller, member, value);
        return (
          !(parsed instanceof Misfit) && !member.field.hasGetter && isSame(member.field.type, parsed, current)
        );
      },
    );
  // Rows usually come back in the order they were read in.
  return (
    given.length === rows.length &&
    given.every(
      (input, index) =>
        matches(input, rows[index]!) ||
        (rows.length <= MOST_REORDERED && rows.some((row) => matches(input, row))),
    )
  );
}

const MOST_REORDERED = 1000;

import type { Field } from '../../catalog/entity.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { column, sql } from '../../sql/sql.js';
import {
  holdsJson,
  jsonWriterOver,
  numberSets,
  numbersIn,
  spellingsIn,
} from '../../sql/values/json-numbers.js';
import { selectForEach } from '../state/select-for-each.js';
import type { WriteState } from '../state/write-state.js';
import type { RowUpdate } from './update-rows.js';

/** An edit of a JSON value writes all of it. The numbers that it leaves alone get their stored digits back first. */
export async function keepDigits(
  state: WriteState,
  updates: readonly RowUpdate[],
): Promise<readonly RowUpdate[]> {
  let kept = updates;
  const numbersOf = numberSets();
  for (const field of updates[0]!.change.entity.columns) {
    if (!holdsJson(field.type) || field.type.custom) continue;
    const edited = updates
      .filter((update) => keepsNumbers(update, field, numbersOf))
      .map(({ change }) => change);
    if (edited.length === 0) continue;
    const texts = await selectForEach(state, edited, sql`to_json(${column('t', field)})::text`);
    kept = kept.map((update) => {
      const text = texts.get(update.change);
      if (typeof text !== 'string' || spellingsIn(text).every(isAsJavaScriptSpellsIt)) return update;
      state.repeated?.requireRoomForCopies();
      return {
        ...update,
        values: { ...update.values, [field.name]: respelt(field, update.values[field.name], text) },
      };
    });
  }
  return kept;
}

function isAsJavaScriptSpellsIt(spelling: string): boolean {
  return String(Number(spelling)) === spelling;
}

function keepsNumbers(
  { change, fields, values }: RowUpdate,
  field: Field,
  numbersOf: (value: unknown) => ReadonlySet<number>,
): boolean {
  const value = values[field.name];
  if (!fields.includes(field) || typeof value !== 'object' || value === null || isExpression(value))
    return false;
  const given = numbersOf(value);
  return numbersIn(change.stored?.[field.name]).some(
    (number) => given.has(number) || !Number.isFinite(number),
  );
}

function respelt({ type }: Field, value: unknown, stored: string): unknown {
  const write = jsonWriterOver(stored);
  if (type.kind !== 'array') return write(value);
  return (value as unknown[]).map((element, index) => (element === null ? null : write(element, index)));
}

import type { Field } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { concatMap, NONE } from '../../collections/lists.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { column, sql } from '../../sql/sql.js';
import { holdsJson, numberSets, numbersIn, spellingsIn } from '../../sql/values/json-numbers.js';
import { isUnsafeInteger } from '../../sql/values/misfit.js';
import { plainDecimal } from '../../sql/values/parse-numbers.js';
import type { Change } from '../state/change.js';
import { selectForEach } from '../state/select-for-each.js';
import type { WriteState } from '../state/write-state.js';

/**
 * JavaScript rounds a large integer as it reads JSON. An edit elsewhere in that value would store the rounded number,
 * so it is refused. Only the stored text can tell whether digits were lost.
 */
export async function checkLargeNumbers(state: WriteState, changes: readonly Change[]): Promise<void> {
  const suspects = concatMap(changes, (change) =>
    change.dirty.some(isJson)
      ? change.dirty
          .filter((field) => isJson(field) && largeNumbersIn(change.stored![field.name]).length > 0)
          .map((field) => ({ change, field }))
      : NONE,
  );
  const numbersOf = numberSets();
  for (const [field, group] of groupBy(suspects, (suspect) => suspect.field)) {
    const rows = group.map(({ change }) => change);
    for (const [change, stored] of await selectForEach(
      state,
      rows,
      sql`to_jsonb(${column('t', field)})::text`,
    )) {
      const value = change.row[field.name];
      const kept = numbersOf(isExpression(value) ? null : value);
      const isRounded = (text: string) =>
        isUnsafeInteger(Number(text)) &&
        kept.has(Number(text)) &&
        plainDecimal(text) !== plainDecimal(String(Number(text)));
      if (typeof stored !== 'string' || !spellingsIn(stored).some(isRounded)) continue;
      const message =
        'The stored JSON holds an integer past 2^53, whose last digits this edit would change. Send that number as a string.';
      state.reportField(change, field, 'invalid_value', message);
    }
  }
}

function isJson({ type, virtual }: Field): boolean {
  return !virtual && holdsJson(type);
}

function largeNumbersIn(value: unknown): number[] {
  return isExpression(value) ? [] : numbersIn(value).filter(isUnsafeInteger);
}

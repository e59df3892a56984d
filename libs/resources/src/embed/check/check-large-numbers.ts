import type { Field } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { concatMap, NONE } from '../../collections/lists.js';
import { rowReader } from '../../query/load/select-list.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { column, columns, sql, tableAs } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import { isUnsafeInteger } from '../../sql/values/misfit.js';
import { plainDecimal } from '../../sql/values/parse-numbers.js';
import type { Change } from '../state/change.js';
import { indexBy } from '../state/load-rows.js';
import type { WriteState } from '../state/write-state.js';

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g;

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
  for (const [field, group] of groupBy(suspects, (suspect) => suspect.field)) {
    const rows = group.map(({ change }) => change);
    const { entity } = rows[0]!;
    const isSuspect = matchesAny(
      entity,
      't',
      entity.key,
      rows.map(({ stored }) => stored!),
    );
    const found = await state.session.run(
      sql`SELECT to_jsonb(${column('t', field)})::text, ${columns('t', entity.key)} FROM ${tableAs(entity, 't')} WHERE ${isSuspect}`,
    );
    const [byKey, readKey] = [indexBy(entity.key, rows), rowReader(entity.key, entity.key, 1)];
    for (const cells of found) {
      const change = byKey.get(rowIdentity(entity.key, readKey(cells)))!;
      const kept = new Set(largeNumbersIn(change.row[field.name]));
      const isRounded = ([, text]: RegExpExecArray) =>
        text !== undefined &&
        kept.has(Number(text)) &&
        plainDecimal(text) !== plainDecimal(String(Number(text)));
      if (![...(cells[0] as string).matchAll(STRING_OR_NUMBER)].some(isRounded)) continue;
      const message =
        'The stored JSON holds an integer past 2^53, whose last digits this edit would change. Send that number as a string.';
      state.reportField(change, field, 'invalid_value', message);
    }
  }
}

function isJson({ type, virtual }: Field): boolean {
  return !virtual && (type.kind === 'array' ? type.element : type).kind === 'json';
}

function largeNumbersIn(value: unknown): number[] {
  if (isUnsafeInteger(value)) return [value as number];
  return typeof value === 'object' && value !== null && !isExpression(value)
    ? Object.values(value).flatMap(largeNumbersIn)
    : [];
}

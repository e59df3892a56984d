// Totals are taken in the database, where no `afterFind` hook runs. A group, a minimum or a maximum is a stored value,
// so a read must show the caller a row that has it.
import type { Transaction } from 'sequelize';
import type { Entity, Field, Row } from '../catalog/entity.js';
import { isNumeric } from '../catalog/field-type.js';
import type { Cells } from '../sql/send.js';
import { column, columns, type Sql, sql } from '../sql/sql.js';
import { isAnyOf } from '../sql/value-sets.js';
import { identityOf, sameJson } from '../sql/values/compare-values.js';
import { invalidQuery } from './filter/name-resolver.js';
import { aggregateCellsOf, type Level } from './load/level.js';
import { type Aggregate, type Group, mayEvadeHooks, pathOf } from './plan/aggregate-plan.js';
import type { ReadRequest } from './prepare-read.js';
import type { Related, RowRules, Standing } from './rules/row-rules.js';

const VALUES_AT_ONCE = 1000;
/** One row for each value settles it, unless the hook hides that very row. */
const ROWS_TO_TRY = [1, 100];

type Total = Aggregate | Group;

/** The one reader, which calls this in turn. */
type Read = (
  request: ReadRequest,
) => Promise<{ rows: Row[]; identify(index: number): Row; total?: number | undefined }>;

interface TotalsReader {
  readonly read: Read;
  readonly rules: RowRules;
  readonly transaction: Transaction | undefined;
}

/** The rows that a total is taken of. */
type Covered = Related & Pick<Standing, 'deleted'> & { readonly entity: Entity };

/** Refuses totals that give a value which a hook keeps from the caller. Each of `rows` has a cell for each total. */
export async function requireShownTotals(
  reader: TotalsReader,
  roots: Covered,
  totals: readonly Total[],
  rows: readonly Cells[],
): Promise<void> {
  for (const [index, total] of totals.entries()) {
    if (mayEvadeHooks(roots.entity, total))
      await requireShown(
        reader,
        total,
        rows.map((cells) => cells[index]),
        roots,
      );
  }
}

/** The same for the totals that each row of a read has, at any level. */
export async function requireShownInRows(reader: TotalsReader, level: Level): Promise<void> {
  const { entity, aggregates } = level.plan;
  for (const [offset, total] of aggregates.entries()) {
    if (mayEvadeHooks(entity, total))
      await requireShown(
        reader,
        total,
        level.rows.map((_, index) => aggregateCellsOf(level, index)[offset]),
      );
  }
  for (const included of level.includes) await requireShownInRows(reader, included);
}

async function requireShown(
  reader: TotalsReader,
  total: Total,
  values: readonly unknown[],
  roots?: Covered,
): Promise<void> {
  const { rules } = reader;
  if (rules.caller.trusted) return;
  const via = pathOf(total).at(-1);
  const { field } = total.value!;
  const covered = via ? { ...rules.related(via), entity: via.target } : roots!;
  const distinct = [...new Set(values)].filter((value) => value !== null);
  for (let start = 0; start < distinct.length; start += VALUES_AT_ONCE) {
    if (await areShown(reader, covered, field, distinct.slice(start, start + VALUES_AT_ONCE))) continue;
    const pointer = 'take' in total ? '/aggregates' : '/groupBy';
    throw invalidQuery(pointer, `"${total.name}" would show a value that a list does not.`, 'not_filterable');
  }
}

async function areShown(
  { read, rules: { caller }, transaction }: TotalsReader,
  covered: Covered,
  field: Field,
  values: readonly unknown[],
): Promise<boolean> {
  const { entity, deleted } = covered;
  const query = { fields: [caller.view(entity).of(field).name], deleted };
  const request = { entity, caller, transaction, query, address: field, unscoped: true, total: true };
  let open = values;
  for (const most of ROWS_TO_TRY) {
    const result = await read({ ...request, where: someRowsOfEach(covered, field, open, most) });
    const shown = result.rows.flatMap((row, index) => {
      const stored = result.identify(index)[field.name];
      return isAsStored(field, row[field.name], stored) ? identityOf(field.type, stored) : [];
    });
    const settled = new Set(shown);
    open = open.filter((value) => !settled.has(identityOf(field.type, value)));
    // A value whose rows have changed since is not hidden.
    if (open.length === 0 || shown.length === result.total) return true;
  }
  return false;
}

/** As with a getter, another number is taken for another unit, and not for a mask. */
function isAsStored({ type }: Field, shown: unknown, stored: unknown): boolean {
  return sameJson(shown, stored) || (isNumeric(type) && Number.isFinite(parseFloat(String(shown))));
}

function someRowsOfEach(
  { entity: { key }, alias, from, where }: Covered,
  field: Field,
  values: readonly unknown[],
  most: number,
): (outer: string) => Sql {
  const place = sql`row_number() OVER (PARTITION BY ${column(alias, field)}) AS " place"`;
  const ranked = sql`SELECT ${columns(alias, key)}, ${place} FROM ${from} WHERE ${where} AND ${isAnyOf(alias, field, values)}`;
  return (outer) =>
    sql`(${columns(outer, key)}) IN (SELECT ${columns('ranked', key)} FROM (${ranked}) AS ranked WHERE " place" <= ${most})`;
}

import type { Caller } from '../../access/caller.js';
import type { Row } from '../../catalog/entity.js';
import { type FieldType, isNumeric } from '../../catalog/field-type.js';
import { groupBy } from '../../collections/group-by.js';
import type { AllRows } from '../../operations/responder.js';
import { PARTIAL } from '../../query/partial.js';
import { countName, type ReadPlan } from '../../query/plan/read-plan.js';
import { isRecord } from '../../sql/values/misfit.js';
import type { Column } from './csv.js';

type Path = Column['path'];

/** What the columns of each level are chosen by. */
interface Choice {
  readonly caller: Caller;
  readonly selected: readonly string[];
}

/**
 * The columns come from the query, since the first rows may lack a relation that later ones have. `sample` adds what
 * hooks and schemas have put into the rows. A to-one relation is spread over dotted columns, and a list is one cell.
 */
export function csvColumns(
  caller: Caller,
  { plan, selected, added }: AllRows,
  sample: readonly Row[],
): Column[] {
  const planned = [
    ...columnsOf({ caller, selected }, plan, [], sample),
    ...added.map((name): Column => ({ path: [name], holds: 'text' })),
  ];
  const found = pathsWithoutColumn(planned, sample).map((path): Column => ({ path, holds: 'any' }));

  // People who list the fields of a file mean their order too. A count goes with its list.
  const rank = ({ path }: Column) => {
    const name = path.join('.');
    const isAbout = (other: string) =>
      other.startsWith(`${name}.`) ||
      name.startsWith(`${other}.`) ||
      countName(other.split('.')[0]!) === name;
    return selected.indexOf(name) + 1 || selected.findIndex(isAbout) + 1 || selected.length + 1;
  };
  return [...planned, ...found].sort((a, b) => rank(a) - rank(b));
}

/** The header has gone by now, and a file that lacked a value would pass for a whole one. */
export function requireColumns(columns: readonly Column[], rows: readonly Row[]): void {
  const [path] = pathsWithoutColumn(columns, rows, (value) => value !== null);
  if (path)
    throw new Error(
      `A late row has "${path.join('.')}", which the first rows lack. Give every row that key, as null if need be.`,
    );
}

function columnsOf(choice: Choice, plan: ReadPlan, above: Path, sample: readonly Row[]): Column[] {
  const view = choice.caller.view(plan.entity);
  const column = (name: string, holds: Column['holds']) => ({ path: [...above, name], holds });
  const nameOf = (property: string) => view.byProperty.get(property)!.name;
  const isSelected = (name: string) => choice.selected.includes([...above, name].join('.'));
  const computed = Object.keys(view.schema.computed ?? {});
  const picksFields = [...view.fields.map(({ name }) => name), ...computed].some(isSelected);
  // Only a row can tell which keys a schema's function makes.
  const isUnknown = typeof view.schema.fields === 'function' && !picksFields && sample.length === 0;
  if (isUnknown && above.length > 0) return [{ path: above, holds: 'json' }];

  const fields = plan.fields.filter(({ name }) => !view.computes(nameOf(name)));
  return [
    ...fields.map(({ name, type }) => column(nameOf(name), contentOf(type))),
    ...computed.filter((name) => !picksFields || isSelected(name)).map((name) => column(name, 'any')),
    ...plan.counts.map(({ name }) => column(countName(nameOf(name)), 'any')),
    ...plan.aggregates.map(({ name, type }) => column(name, contentOf(type))),
    ...plan.includes.flatMap((include) => {
      if (!include.served) return [];
      const name = nameOf(include.via.name);
      return include.via.many
        ? column(name, 'json')
        : columnsOf(choice, include, [...above, name], sample.map((row) => row[name]).filter(isRecord));
    }),
  ];
}

function contentOf(type: FieldType): Column['holds'] {
  return type.kind === 'json' ? 'json' : isNumeric(type) ? 'any' : 'text';
}

/** The ways to those values of the rows that no column holds, whole or in parts. */
function pathsWithoutColumn(
  columns: readonly Column[],
  rows: readonly Row[],
  counts: (value: unknown) => boolean = () => true,
  above: Path = [],
): Path[] {
  const byName = groupBy(columns, ({ path }) => path[above.length]!);
  const names = new Set<string>();
  for (const row of rows) for (const name in row) names.add(name);
  names.delete(PARTIAL);

  return [...names].flatMap((name) => {
    const path = [...above, name];
    const own = byName.get(name);
    if (own?.some((column) => column.path.length === path.length)) return [];
    const values = rows.map((row) => row[name]).filter((value) => value !== undefined && counts(value));
    if (!own) return values.length > 0 ? [path] : [];
    const isSpread = values.every((value) => value === null || isRecord(value));
    return isSpread ? pathsWithoutColumn(own, values.filter(isRecord), counts, path) : [path];
  });
}

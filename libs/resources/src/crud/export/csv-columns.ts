import type { Caller } from '../../access/caller.js';
import type { Row } from '../../catalog/entity.js';
import { PARTIAL } from '../../query/partial.js';
import { countName, type ReadPlan } from '../../query/plan/read-plan.js';
import type { Call } from '../call.js';
import { addedNames } from '../handlers/present.js';
import { selectedPaths } from '../http/nested-queries.js';
import { holdsNumbers } from '../http/typed-values.js';
import type { Column } from './csv.js';

/**
 * The columns come from the query, since the first rows may lack a relation that later ones have. `firstRows` adds what
 * a hook has put into them. A to-one relation is spread over dotted columns, and a list is one cell of JSON.
 */
export function csvColumns(call: Call, plan: ReadPlan, firstRows: readonly Row[]): Column[] {
  const selected = selectedPaths(call.query);
  const planned = columnsOf(call.caller, plan, [], selected);
  const known = new Set([PARTIAL, ...planned.map(({ path }) => path[0])]);
  const others = new Set([...addedNames(call, call.view), ...firstRows.flatMap((row) => Object.keys(row))]);
  const columns = [
    ...planned,
    ...[...others].filter((name) => !known.has(name)).map((name) => ({ path: [name], isNumeric: false })),
  ];

  // People who list the fields of a file mean their order too.
  const rank = ({ path }: Column) => selected.indexOf(path.join('.')) + 1 || selected.length + 1;
  return columns.sort((a, b) => rank(a) - rank(b));
}

function columnsOf(
  caller: Caller,
  plan: ReadPlan,
  above: readonly string[],
  selected: readonly string[],
): Column[] {
  const view = caller.view(plan.entity);
  const column = (name: string, isNumeric: boolean) => ({ path: [...above, name], isNumeric });
  const nameOf = (property: string) => view.byProperty.get(property)!.name;
  const isSelected = (name: string) => selected.includes([...above, name].join('.'));
  const computed = Object.keys(view.schema.computed ?? {});
  const picksFields = [...view.fields.map(({ name }) => name), ...computed].some(isSelected);
  return [
    ...plan.fields.map((field) => column(nameOf(field.name), holdsNumbers(field.type))),
    ...computed.filter((name) => !picksFields || isSelected(name)).map((name) => column(name, true)),
    ...plan.counts.map(({ name }) => column(countName(nameOf(name)), true)),
    ...plan.aggregates.map(({ name }) => column(name, true)),
    ...plan.includes.flatMap((include) => {
      const name = nameOf(include.via.name);
      return include.via.many ? column(name, false) : columnsOf(caller, include, [...above, name], selected);
    }),
  ];
}

import type { Caller } from '../../access/caller.js';
import { plainPresenter } from '../../access/wire-format.js';
import type { Entity, Row } from '../../catalog/entity.js';
import { type Aggregate, type Group, keepsUnit, pathOf } from '../plan/aggregate-plan.js';

const AGGREGATES = Symbol('aggregates');

/** PostgreSQL widens integers to total them. They come back as numbers, unless one would lose digits. */
export function totalValue({ take, value }: Aggregate, cell: unknown): unknown {
  const isNumber = take === 'count' || take === 'countDistinct' || value!.field.type.kind === 'integer';
  if (!isNumber || typeof cell !== 'string') return cell;
  return Math.abs(Number(cell)) <= Number.MAX_SAFE_INTEGER ? Number(cell) : cell;
}

/** Tells the serializer, which passes over names that it does not know, which of a row's values are aggregates. */
export function noteAggregates(row: object, aggregates: readonly Aggregate[]): void {
  Object.defineProperty(row, AGGREGATES, { value: aggregates });
}

export function aggregatesOf(row: object): readonly Aggregate[] | undefined {
  return (row as { [AGGREGATES]?: readonly Aggregate[] })[AGGREGATES];
}

/** What makes a total ready for JSON, in the format of its field. Undefined when the caller may not read its path. */
export function totalPresenter(
  caller: Caller,
  root: Entity,
  total: Aggregate | Group,
): ((value: unknown) => unknown) | undefined {
  const path = pathOf(total);
  const member = total.value && caller.view(path.at(-1)?.target ?? root).of(total.value.field);
  const isHidden = path.some(({ source, name }) => !caller.view(source).byProperty.get(name)!.readable);
  if (isHidden || member?.readable === false) return undefined;
  if (!member || !keepsUnit(total))
    return ('period' in total && plainPresenter(total.type)) || ((value) => value);

  const present = member.present ?? plainPresenter(member.field.type);
  return (value) => (present ? present(value, { [member.property]: value } satisfies Row) : value);
}

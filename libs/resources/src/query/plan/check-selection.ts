import type { Field, Relation, Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { isRecord } from '../../sql/values/misfit.js';
import { invalidQuery, type NameResolver } from '../filter/name-resolver.js';
import type { UncheckedQuery } from '../query.js';
import { checkParts, listOf, namesIn, selectionParts, splitPath } from './query-parts.js';

/** All that `fields` and `include` ask of one relation, however many paths name it. */
interface Wanted {
  readonly query: Row;
  readonly pointer: string;
}

export interface CheckedSelection {
  /** Undefined when the query names none of this level's own fields. */
  readonly fields: Field[] | undefined;
  readonly relations: ReadonlyMap<Relation, Wanted>;
}

const includeParts = [...selectionParts, 'filter', 'sort', 'limit'];

/** Separates one level's own fields from what the query asks of each of its relations. */
export function checkSelection(
  resolver: NameResolver,
  query: UncheckedQuery,
  pointer: string,
): CheckedSelection {
  const [includeAt, fieldsAt] = [pointerTo(pointer, 'include'), pointerTo(pointer, 'fields')];
  const relations = new Map<Relation, Wanted>();
  const want = (name: string, at: string) => {
    const { relation } = resolver.relation(name, at);
    if (!relations.has(relation)) relations.set(relation, { query: {}, pointer: pointerTo(includeAt, name) });
    return relations.get(relation)!;
  };

  for (const [path, inner] of includeEntries(query.include, includeAt)) {
    const [name, rest] = splitPath(path);
    const given = rest === undefined ? inner : { include: { [rest]: inner } };
    merge(want(name, includeAt), given === true ? {} : given);
  }

  let fields: Set<Field> | undefined;
  for (const path of namesIn(query.fields, fieldsAt)) {
    const [name, rest] = splitPath(path);
    if (rest !== undefined) {
      merge(want(name, fieldsAt), { fields: rest });
    } else if (resolver.view.computes(name) && !resolver.find(name)) {
      // The serializer makes it from the plan's inputs.
      fields ??= new Set();
    } else {
      const { field } = resolver.member(name, fieldsAt);
      if (field) (fields ??= new Set()).add(field);
      else want(name, fieldsAt);
    }
  }
  return { fields: fields && [...fields], relations };
}

function includeEntries(include: unknown, pointer: string): [path: string, inner: unknown][] {
  return listOf(include).flatMap((entry): [string, unknown][] => {
    if (typeof entry === 'string') return [[entry, true]];
    if (!isRecord(entry))
      throw invalidQuery(pointer, 'Expected relation paths, or a query for each relation.');
    return Object.entries(entry).filter(([, inner]) => inner !== false && inner !== undefined);
  });
}

function merge({ query, pointer }: Wanted, given: unknown): void {
  for (const [part, value] of Object.entries(checkParts(given, includeParts, pointer))) {
    if (value === undefined) continue;
    if (selectionParts.includes(part)) {
      const list = (query[part] ??= []) as unknown[];
      for (const item of listOf(value)) list.push(item);
    } else if (part in query) {
      throw invalidQuery(
        pointerTo(pointer, part),
        `The relation is included twice, each time with a ${part}.`,
      );
    } else {
      query[part] = value;
    }
  }
}

import type { Field, Relation, Row } from '../catalog/entity.js';
import type { Branch, RelationTree } from '../catalog/relation-tree.js';
import { pointerTo } from '../errors/pointer.js';
import { unknownName } from '../errors/suggest.js';
import { isRecord, Misfit } from '../sql/values/misfit.js';
import { parseBigint } from '../sql/values/parse-numbers.js';
import { checkFilter } from './check-filter.js';
import { checkSort } from './check-sort.js';
import { invalidQuery, Place } from './place.js';
import type { UncheckedQuery } from './query.js';
import { ALWAYS, type IncludePlan, type Ranking, type ReadPlan } from './read-plan.js';

export interface PlanOptions {
  readonly via?: Relation | undefined;
  readonly ranking?: Ranking | undefined;
  /** Relations to include besides those the query names, as far as the caller may read them. */
  readonly tree?: RelationTree | undefined;
  /** Leave out the foreign keys that the nesting already shows. */
  readonly prune?: boolean | undefined;
}

/** Checks a query against the catalog and the caller's view of it. Pure: it refuses before a connection is taken. */
export function planRead(place: Place, query: UncheckedQuery, options: PlanOptions, pointer = ''): ReadPlan {
  const { entity } = place;
  const { via, tree, prune } = options;
  const at = (part: string) => pointerTo(pointer, part);
  const { own, wanted } = splitSelection(place, query, pointer);

  const includes: IncludePlan[] = [];
  for (const [relation, { query: inner, pointer: innerPointer }] of wanted) {
    const innerOptions = { via: relation, prune, tree: tree?.get(relation.name)?.children };
    includes.push(
      planRead(place.into(relation, innerPointer), inner, innerOptions, innerPointer) as IncludePlan,
    );
  }
  for (const branch of readableBranches(place, tree)) {
    if (!wanted.has(branch.relation)) includes.push(planBranch(place, branch, prune, new Map()));
  }

  const fields = own ?? defaultFields(place);
  return {
    entity,
    via,
    fields: prune
      ? pruned(
          fields,
          via,
          includes.map((include) => include.via),
        )
      : fields,
    linkFields: linkFields(place, via, prune),
    counts: namesIn(query.counts, at('counts')).map((name, index) =>
      countedRelation(place, name, pointerTo(at('counts'), index)),
    ),
    condition: query.filter === undefined ? ALWAYS : checkFilter(place, query.filter, at('filter')),
    sort: checkSort(place, listOf(query.sort), at('sort'), via, options.ranking),
    limit: checkAmount(query.limit, at('limit')),
    includes,
  };
}

/** A misspelt part would otherwise be passed over, and a `where` in place of `filter` would read every row. */
export function checkParts(query: unknown, parts: readonly string[], pointer = ''): UncheckedQuery {
  if (!isRecord(query)) throw invalidQuery(pointer, 'Expected a query object.');
  const unknown = Object.keys(query).find((part) => !parts.includes(part) && query[part] !== undefined);
  if (unknown === undefined) return query;
  throw invalidQuery(
    pointerTo(pointer, unknown),
    `${unknownName('query part', unknown, parts)} It takes ${parts.join(', ')}.`,
  );
}

export const selectionParts = ['fields', 'include', 'counts'];

export function checkAmount(value: unknown, pointer: string): number | undefined {
  if (value === undefined || value === null) return undefined;
  const parsed = parseBigint(value);
  if (parsed instanceof Misfit || Number(parsed) < 0 || !Number.isSafeInteger(Number(parsed))) {
    throw invalidQuery(pointer, 'Expected a whole number, 0 or more.', 'invalid_value');
  }
  return Number(parsed);
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : value === undefined ? [] : [value];
}

function namesIn(value: unknown, pointer: string): string[] {
  const names = listOf(value);
  if (!names.every((name) => typeof name === 'string'))
    throw invalidQuery(pointer, 'Expected a list of names.');
  return [...new Set(names)];
}

type Wanted = Map<Relation, { query: Row & { fields?: unknown[]; include?: unknown[] }; pointer: string }>;

/** Separates this level's own fields from what `fields` and `include` ask of each relation. */
function splitSelection(
  place: Place,
  query: UncheckedQuery,
  pointer: string,
): { own: Field[] | undefined; wanted: Wanted } {
  const wanted: Wanted = new Map();
  const want = (name: string, at: string) => {
    const { relation, name: publicName } = place.relation(name, at);
    if (!wanted.has(relation))
      wanted.set(relation, { query: {}, pointer: pointerTo(pointerTo(pointer, 'include'), publicName) });
    return wanted.get(relation)!.query;
  };

  const includeAt = pointerTo(pointer, 'include');
  for (const entry of listOf(query.include)) {
    if (typeof entry !== 'string' && !isRecord(entry))
      throw invalidQuery(includeAt, 'Expected relation paths, or a query for each relation.');
    for (const [path, inner] of typeof entry === 'string'
      ? [[entry, true] as const]
      : Object.entries(entry)) {
      if (inner === false || inner === undefined) continue;
      const [name, rest] = splitPath(path);
      const merged = want(name, includeAt);
      const given = rest !== undefined ? { include: [{ [rest]: inner }] } : inner === true ? {} : inner;
      const { fields, include, ...others } = checkParts(
        given,
        [...selectionParts, 'filter', 'sort', 'limit'],
        pointerTo(includeAt, name),
      );
      Object.assign(merged, others);
      for (const field of listOf(fields)) (merged.fields ??= []).push(field);
      for (const deeper of listOf(include)) (merged.include ??= []).push(deeper);
    }
  }

  const fieldsAt = pointerTo(pointer, 'fields');
  const own = new Set<Field>();
  let needsAll = false;
  for (const path of namesIn(query.fields, fieldsAt)) {
    const [name, rest] = splitPath(path);
    // A computed key may draw on any field.
    const member = rest === undefined && place.view.computes(name) ? undefined : place.member(name, fieldsAt);
    if (!member) needsAll = true;
    else if (rest !== undefined) (want(name, fieldsAt).fields ??= []).push(rest);
    else if (member.field) own.add(member.field);
    else want(name, fieldsAt);
  }
  return { own: own.size > 0 && !needsAll ? [...own] : undefined, wanted };
}

export function splitPath(path: string): [first: string, rest: string | undefined] {
  const dot = path.indexOf('.');
  return dot < 0 ? [path, undefined] : [path.slice(0, dot), path.slice(dot + 1)];
}

function defaultFields({ view, checking }: Place): Field[] {
  return view.fields
    .map((member) => member.field)
    .filter((field) => !(checking.caller.trusted && field.excluded));
}

function countedRelation(place: Place, name: string, pointer: string): Relation {
  const { relation } = place.relation(name, pointer);
  if (!relation.many) throw invalidQuery(pointer, `"${name}" is not a list, so it cannot be counted.`);
  place.into(relation, pointer);
  return relation;
}

function linkFields({ checking }: Place, via: Relation | undefined, prune: boolean | undefined): Field[] {
  if (via?.kind !== 'manyToMany' || !via.through.hasPayload) return [];
  const { entity, toSource, toTarget } = via.through;
  return defaultFields(new Place(checking, entity, undefined)).filter(
    (field) => !prune || (field !== toSource && field !== toTarget),
  );
}

function pruned(fields: readonly Field[], via: Relation | undefined, included: readonly Relation[]): Field[] {
  const shown = included.flatMap((relation) => (relation.kind === 'belongsTo' ? relation.sourceField : []));
  if (via?.kind === 'owned') shown.push(via.targetField);
  return fields.filter((field) => !shown.includes(field));
}

function readableBranches({ view }: Place, tree: RelationTree | undefined): Branch[] {
  return [...(tree?.values() ?? [])].filter(({ relation }) => view.byProperty.get(relation.name)!.readable);
}

/** An owned relation that leads back to itself is followed to its leaves. A shared one could circle, so it is followed once. */
function planBranch(
  parent: Place,
  branch: Branch,
  prune: boolean | undefined,
  above: ReadonlyMap<Branch, IncludePlan>,
): IncludePlan {
  const { relation } = branch;
  const place = new Place(parent.checking, relation.target, undefined);
  if (relation.kind === 'manyToMany') place.checking.reached.add(relation.through.entity);
  const branches = readableBranches(place, branch.children).filter(
    (next) => next.relation.kind === 'owned' || (next !== branch && !above.has(next)),
  );

  const includes: IncludePlan[] = [];
  const bare = planRead(place, {}, { via: relation, prune });
  const fields = prune
    ? pruned(
        bare.fields,
        relation,
        branches.map((next) => next.relation),
      )
    : bare.fields;
  const plan = { ...bare, via: relation, fields, includes };
  const path = new Map(above).set(branch, plan);
  for (const next of branches) includes.push(path.get(next) ?? planBranch(place, next, prune, path));
  return plan;
}

// Plan: a query becomes a `ReadPlan`, with every name resolved and every value parsed. Its filter is checked by
// `filter/`, which policies share. Nothing here touches the database.
import { formatInputs } from '../../access/format-inputs.js';
import type { Branch, Field, Relation, RelationTree } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { declarationError } from '../../errors/resource-error.js';
import { checkFilter } from '../filter/check-filter.js';
import { ALWAYS } from '../filter/condition.js';
import { invalidQuery, NameResolver } from '../filter/name-resolver.js';
import type { UncheckedQuery } from '../query.js';
import { checkSelection } from './check-selection.js';
import { checkSort, defiesPositions } from './check-sort.js';
import { checkAmount, listOf, namesIn } from './query-parts.js';
import type { IncludePlan, Ranking, ReadPlan } from './read-plan.js';

export interface PlanOptions {
  readonly via?: Relation | undefined;
  readonly ranking?: Ranking | undefined;
  /** Relations to include besides those the query names, as far as the caller may read them. */
  readonly tree?: RelationTree | undefined;
  /** Leave out the foreign keys that the nesting already shows. */
  readonly prune?: boolean | undefined;
  /** The rows are paged by cursor, which holds every term of their sort. */
  readonly byCursor?: boolean | undefined;
}

/** Checks a query against the catalog and the caller's view of it. Pure: it refuses before a connection is taken. */
export function planRead(
  resolver: NameResolver,
  query: UncheckedQuery,
  options: PlanOptions,
  pointer = '',
): ReadPlan {
  const { via, tree, prune } = options;
  const at = (part: string) => pointerTo(pointer, part);
  const selection = checkSelection(resolver, query, pointer);

  const includes = [...selection.relations].map(([relation, wanted]): IncludePlan => {
    checkLoadable(relation);
    const inner = { via: relation, prune, tree: tree?.get(relation.name)?.children };
    const target = resolver.into(relation, wanted.pointer);
    const plan = planRead(target, wanted.query, inner, wanted.pointer);
    const reshaped = plan.condition !== ALWAYS || defiesPositions(target, relation, plan.sort);
    return { ...plan, via: relation, reshaped };
  });
  for (const branch of readableBranches(resolver, tree)) {
    if (!selection.relations.has(branch.relation))
      includes.push(planBranch(resolver, branch, prune, new Map()));
  }

  const included = includes.map((include) => include.via);
  return {
    entity: resolver.entity,
    via,
    ...fieldsToLoad(resolver, selection.fields, prune ? nestingKeys(via, included) : []),
    linkFields: linkFields(resolver, via, prune),
    counts: countedRelations(resolver, query.counts, at('counts')),
    condition: query.filter === undefined ? ALWAYS : checkFilter(resolver, query.filter, at('filter')),
    sort: checkSort(resolver, listOf(query.sort), at('sort'), options),
    limit: checkAmount(query.limit, at('limit')),
    includes,
  };
}

/** An owned relation that leads back to itself is followed to its leaves. A shared one could circle, so it is followed once. */
function planBranch(
  parent: NameResolver,
  branch: Branch,
  prune: boolean | undefined,
  above: ReadonlyMap<Branch, IncludePlan>,
): IncludePlan {
  const { relation } = branch;
  checkLoadable(relation);
  const resolver = new NameResolver(parent.checking, relation.target, undefined);
  if (relation.kind === 'manyToMany') resolver.checking.reached.add(relation.through.entity);
  const branches = readableBranches(resolver, branch.children).filter(
    (next) => next.relation.kind === 'owned' || (next !== branch && !above.has(next)),
  );

  const included = branches.map((next) => next.relation);
  const includes: IncludePlan[] = [];
  const plan = {
    ...planRead(resolver, {}, { via: relation, prune }),
    ...fieldsToLoad(resolver, undefined, prune ? nestingKeys(relation, included) : []),
    via: relation,
    reshaped: false,
    includes,
  };
  const path = new Map(above).set(branch, plan);
  for (const next of branches) includes.push(path.get(next) ?? planBranch(resolver, next, prune, path));
  return plan;
}

function readableBranches({ view }: NameResolver, tree: RelationTree | undefined): Branch[] {
  return [...(tree?.values() ?? [])].filter(({ relation }) => view.byProperty.get(relation.name)!.readable);
}

function checkLoadable({ kind, source, name }: Relation): void {
  if (kind === 'custom' && source.key.length === 0) {
    throw declarationError(
      `${source.name}.${name}`,
      `To include a @JoinOn, ${source.name} needs a primary key.`,
    );
  }
}

function fieldsToLoad(
  resolver: NameResolver,
  selected: readonly Field[] | undefined,
  pruned: readonly Field[],
): Pick<ReadPlan, 'fields' | 'inputs'> {
  const fields = (selected ?? defaultFields(resolver)).filter((field) => !pruned.includes(field));
  return { fields, inputs: formatInputs(resolver.view, fields) };
}

function defaultFields({ view }: NameResolver): Field[] {
  return view.fields.map(({ field }) => field).filter((field) => !field.excluded);
}

/** The foreign keys to the parent above a row, and to the rows included in it. */
function nestingKeys(via: Relation | undefined, included: readonly Relation[]): Field[] {
  const keys = included.flatMap((relation) => (relation.kind === 'belongsTo' ? relation.sourceField : []));
  return via?.kind === 'owned' ? [...keys, via.targetField] : keys;
}

function linkFields(
  { checking }: NameResolver,
  via: Relation | undefined,
  prune: boolean | undefined,
): Field[] {
  if (via?.kind !== 'manyToMany' || !via.through.hasPayload) return [];
  const { entity, toSource, toTarget } = via.through;
  const fields = defaultFields(new NameResolver(checking, entity, undefined));
  return prune ? fields.filter((field) => field !== toSource && field !== toTarget) : fields;
}

function countedRelations(resolver: NameResolver, names: unknown, pointer: string): Relation[] {
  const relations = namesIn(names, pointer).map((name, index) => {
    const at = pointerTo(pointer, index);
    const { relation } = resolver.relation(name, at);
    if (!relation.many) throw invalidQuery(at, `"${name}" is not a list, so it cannot be counted.`);
    resolver.into(relation, at);
    return relation;
  });
  return [...new Set(relations)];
}

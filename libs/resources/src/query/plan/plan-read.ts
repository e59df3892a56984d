// Plan: a query becomes a `ReadPlan`, with every name resolved and every value parsed. Its filter is checked by
// `filter/`, which policies share. Nothing here touches the database.
import type { FindOptions, IncludeOptions } from 'sequelize';
import type { FieldMember } from '../../access/entity-view.js';
import { formatInputs } from '../../access/format-inputs.js';
import type { Branch, Field, Relation, RelationTree } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { declarationError } from '../../errors/resource-error.js';
import { modelFacts } from '../../sequelize/models.js';
import { checkFilter } from '../filter/check-filter.js';
import { ALWAYS } from '../filter/condition.js';
import { invalidQuery, NameResolver } from '../filter/name-resolver.js';
import type { UncheckedQuery } from '../query.js';
import type { Standing } from '../rules/row-rules.js';
import { checkRowAggregates } from './check-aggregates.js';
import { checkSelection } from './check-selection.js';
import { checkSort, defiesPositions } from './check-sort.js';
import { includedBy, selects, trimsRows, withinScope } from './named-scopes.js';
import { checkAmount, listOf, namesIn } from './query-parts.js';
import { type IncludePlan, needsInstances, type Ranking, type ReadPlan } from './read-plan.js';

export interface PlanOptions {
  readonly via?: Relation | undefined;
  readonly ranking?: Ranking | undefined;
  /** Relations to include besides those the query names, as far as the caller may read them. */
  readonly tree?: RelationTree | undefined;
  /** Leave out the foreign keys that the nesting already shows. */
  readonly prune?: boolean | undefined;
  /** The rows are paged by cursor, which holds every term of their sort. */
  readonly byCursor?: boolean | undefined;
  readonly address?: Field | undefined;
  readonly standing?: Standing | undefined;
  /** The options under which Sequelize would show these rows to a getter or a hook of a level above. */
  readonly seenAs?: FindOptions | undefined;
}

/** Checks a query against the catalog and the caller's view of it. Pure: it refuses before a connection is taken. */
export function planRead(
  resolver: NameResolver,
  query: UncheckedQuery,
  options: PlanOptions,
  pointer = '',
): ReadPlan {
  const { via, ranking, byCursor, tree, prune, address, standing = {} } = options;
  const { entity } = resolver;
  const { scope } = standing;
  const at = (part: string) => pointerTo(pointer, part);
  const selection = checkSelection(resolver, query, pointer);
  const selected = selection.fields ?? defaultFields(resolver, scope);

  const wanted = new Map(selection.relations);
  const scoped = includedBy(entity, scope);
  for (const relation of scoped.keys()) {
    const isShown = resolver.follows(relation) && !selection.fields;
    if (isShown && !wanted.has(relation)) wanted.set(relation, { query: {}, pointer: '/scope' });
  }
  const runsCode = needsInstances(entity, [...selected, ...formatInputs(resolver.view, selected)]);
  const seenAs = options.seenAs ?? (runsCode ? (scope ?? modelFacts(entity.model).defaultScope) : undefined);
  const seen = includedBy(entity, seenAs);

  const includes = [...wanted].map(([relation, { query: own, pointer: place }]): IncludePlan => {
    const inner = { prune, tree: tree?.get(relation.name)?.children, seenAs: seen.get(relation) };
    return planInclude(resolver.into(relation, place), relation, own, scoped.get(relation), inner, place);
  });
  for (const branch of readableBranches(resolver, tree)) {
    if (!wanted.has(branch.relation))
      includes.push(planBranch(resolver, branch, prune, new Map(), seen.get(branch.relation)));
  }
  const included = includes.map((include) => include.via);
  for (const [relation, include] of seen) {
    if (!included.includes(relation)) includes.push(planUnserved(resolver, relation, include));
  }

  const aggregates = checkRowAggregates(resolver, query.aggregates, at('aggregates'), via);
  const { fields, inputs } = fieldsToLoad(resolver, selected, prune ? nestingKeys(via, included) : []);
  return {
    entity,
    via,
    fields,
    inputs,
    linkFields: linkFields(resolver, via, prune),
    identity: [...entity.key, entity.version, address, standing.deleted && entity.deletedAt].filter(
      (field) => field !== undefined,
    ),
    whole: seenAs !== undefined,
    counts: countedRelations(resolver, query.counts, at('counts')),
    aggregates,
    standing,
    condition: query.filter === undefined ? ALWAYS : checkFilter(resolver, query.filter, at('filter')),
    sort: checkSort(resolver, listOf(query.sort), at('sort'), { via, ranking, byCursor, aggregates, scope }),
    limit: checkAmount(query.limit ?? (byCursor ? undefined : scope?.limit), at('limit')),
    includes,
  };
}

/** `scope` is how a scope of the level above includes the relation, if one does. */
function planInclude(
  parent: NameResolver,
  via: Relation,
  query: UncheckedQuery,
  scope: IncludeOptions | undefined,
  { prune, tree, seenAs }: PlanOptions,
  pointer: string,
): IncludePlan {
  checkLoadable(via);
  const resolver = withinScope(parent, scope);
  const plan = planRead(resolver, query, { prune, tree, seenAs, via, standing: { scope } }, pointer);
  const reshaped =
    plan.condition !== ALWAYS ||
    (scope && trimsRows(via, scope)) ||
    defiesPositions(resolver, via, plan.sort);
  return Object.assign(plan, { via, reshaped, served: true });
}

/** Getters are server code and see every field, but only of rows that the caller may read. */
function planUnserved({ checking }: NameResolver, via: Relation, scope: IncludeOptions): IncludePlan {
  const server = new NameResolver({ ...checking, caller: checking.caller.asServer() }, via.source, undefined);
  return { ...planInclude(server.into(via, ''), via, {}, scope, { seenAs: scope }, ''), served: false };
}

/** An owned relation that leads back to itself is followed to its leaves. A shared one could circle, so it is followed once. */
function planBranch(
  parent: NameResolver,
  branch: Branch,
  prune: boolean | undefined,
  above: ReadonlyMap<Branch, IncludePlan>,
  seenAs?: FindOptions,
): IncludePlan {
  const { relation } = branch;
  checkLoadable(relation);
  const resolver = new NameResolver(parent.checking, relation.target, undefined);
  if (relation.kind === 'manyToMany') resolver.checking.reached.add(relation.through.entity);
  const branches = readableBranches(resolver, branch.children).filter(
    (next) => next.relation.kind === 'owned' || (next !== branch && !above.has(next)),
  );

  const included = branches.map((next) => next.relation);
  const alone = planRead(resolver, {}, { via: relation, prune, seenAs });
  const includes = alone.includes.filter(({ via }) => !included.includes(via));
  const { fields, inputs } = fieldsToLoad(
    resolver,
    alone.fields,
    prune ? nestingKeys(relation, included) : [],
  );
  const unserved = alone.includes;
  const plan = Object.assign(alone, {
    fields,
    inputs,
    via: relation,
    reshaped: false,
    served: true,
    includes,
  });
  const path = new Map(above).set(branch, plan);
  for (const next of branches) {
    const seen = unserved.find(({ via }) => via === next.relation)?.standing.scope;
    includes.push(path.get(next) ?? planBranch(resolver, next, prune, path, seen));
  }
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
  selected: readonly Field[],
  pruned: readonly Field[],
): Pick<ReadPlan, 'fields' | 'inputs'> {
  const fields = selected.filter((field) => !pruned.includes(field));
  return { fields, inputs: formatInputs(resolver.view, fields) };
}

/** Under a named scope, that scope says which are left out, and no longer the default one. */
function defaultFields({ view, entity }: NameResolver, scope?: FindOptions): Field[] {
  const { defaultScope } = modelFacts(entity.model);
  const isDefault = ({ field, onlyWhenNamed }: FieldMember) =>
    scope ? selects(scope, field) && (!onlyWhenNamed || !selects(defaultScope, field)) : !onlyWhenNamed;
  return view.fields.filter(isDefault).map(({ field }) => field);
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

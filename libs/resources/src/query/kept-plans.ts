// A plan is kept for the shape of its query and the caller's views. The filter of the roots is no part of it.
import type { Caller } from '../access/caller.js';
import type { EntityView } from '../access/entity-view.js';
import type { Connection, Entity, Row } from '../catalog/entity.js';
import { byIdentity, numberOf } from '../collections/by-identity.js';
import { extend } from '../collections/extend.js';
import { Recent } from '../collections/recent.js';
import { hasHook } from '../sequelize/hooks.js';
import { modelFacts } from '../sequelize/models.js';
import { isPlain } from '../sql/values/copy-value.js';
import { checkFilter } from './filter/check-filter.js';
import { ALWAYS, type Condition } from './filter/condition.js';
import { NameResolver } from './filter/name-resolver.js';
import { planRead } from './plan/plan-read.js';
import { checkAmount } from './plan/query-parts.js';
import type { ReadPlan } from './plan/read-plan.js';
import type { ReadRequest, Roots } from './prepare-read.js';

const MOST_SHAPES = 500;
const MOST_VIEWS_OF_A_SHAPE = 8;
const LONGEST_SHAPE = 1000;

/** What a plan has taken for granted of one entity. `addScope` and `addHook` can be called at any time. */
interface Premise {
  readonly entity: Entity;
  readonly view: EntityView;
  readonly defaultScope: object;
  readonly hasAfterFind: boolean;
}

interface KeptPlan {
  readonly plan: ReadPlan;
  readonly premises: readonly Premise[];
}

export interface PlannedRange {
  readonly plan: ReadPlan;
  /** The filter of the roots. */
  readonly condition: Condition;
  readonly offset: number;
  /** Other calls get the very same plan. */
  readonly isKept: boolean;
}

const plansOf = byIdentity<Connection, Recent<string, KeptPlan[]>>(() => new Recent(MOST_SHAPES));

/** A plan for this request alone, which holds its filter. */
export function planRange(request: ReadRequest, { resolver, standing, ranking }: Roots): PlannedRange {
  const { query, within, tree, prune, byCursor, address } = request;
  const options = { via: within?.relation, ranking, tree, prune, byCursor, address, standing };
  const plan = planRead(resolver, query, options);
  const offset = checkAmount(query.offset ?? standing.scope?.offset, '/offset') ?? 0;
  return { plan, condition: plan.condition, offset, isKept: false };
}

/** The same, with a plan that is kept if the request has a shape. */
export function keptRange(request: ReadRequest, roots: Roots): PlannedRange {
  const { resolver } = roots;
  const { caller, reached } = resolver.checking;
  const shape = shapeOf(request, caller);
  if (shape === undefined) return planRange(request, roots);

  const plans = plansOf(request.entity.connection);
  const known = plans.get(shape) ?? [];
  let kept = known.find(({ premises }) => premises.every((premise) => holds(premise, caller)));
  if (!kept) {
    kept = planShape(request, roots);
    plans.set(shape, [kept, ...known.slice(0, MOST_VIEWS_OF_A_SHAPE - 1)]);
  }
  for (const { entity } of kept.premises) reached.add(entity);
  const { filter, offset } = request.query;
  return {
    plan: kept.plan,
    condition: filter === undefined ? ALWAYS : checkFilter(resolver, filter, '/filter'),
    offset: checkAmount(offset, '/offset') ?? 0,
    isKept: true,
  };
}

function planShape(request: ReadRequest, roots: Roots): KeptPlan {
  const { entity, reach, query } = request;
  const { caller, reached } = roots.resolver.checking;
  const resolver = NameResolver.root(caller.viewsOnly(), entity, reach);
  const unfiltered = extend(request, { query: extend(query, { filter: undefined }) });
  const { plan } = planRange(unfiltered, extend(roots, { resolver }));
  const premises = [...new Set([...reached, ...resolver.checking.reached])].map((entity) => ({
    entity,
    view: caller.view(entity),
    defaultScope: modelFacts(entity.model).defaultScope,
    hasAfterFind: hasHook(entity.model, 'afterFind'),
  }));
  return { plan, premises };
}

function holds({ entity, view, defaultScope, hasAfterFind }: Premise, caller: Caller): boolean {
  return (
    caller.view(entity) === view &&
    modelFacts(entity.model).defaultScope === defaultScope &&
    hasHook(entity.model, 'afterFind') === hasAfterFind
  );
}

/** The parts of a query that are checked anew for each call. */
const VALUE_PARTS = new Set(['filter', 'offset', 'first', 'after', 'last', 'before', 'cursor']);

/** All that a plan depends on, as text. Undefined where it would hold a value: a search, a named scope or an inner filter. */
function shapeOf(request: ReadRequest, caller: Caller): string | undefined {
  const { entity, query, ranking, reach, tree, within, address, prune, byCursor } = request;
  if (ranking || query.scope !== undefined || !isPlain(query)) return undefined;
  let shape = `${numberOf(entity)} ${caller.naming} ${idOf(reach)} ${idOf(tree)} ${idOf(within?.relation)} ${idOf(address)} ${prune} ${byCursor}`;
  for (const part in query) {
    const value = (query as Row)[part];
    if (value === undefined || VALUE_PARTS.has(part)) continue;
    const text = textOf(value, LONGEST_SHAPE - shape.length);
    if (text === undefined) return undefined;
    shape += ` ${part}:${text}`;
  }
  return shape;
}

function idOf(value: object | undefined): number {
  return value ? numberOf(value) : 0;
}

function textOf(value: unknown, room: number): string | undefined {
  if (room <= 0) return undefined;
  if (typeof value === 'string') return value.length < room ? `${value.length}"${value}` : undefined;
  if (value === null || ['undefined', 'number', 'boolean'].includes(typeof value))
    return `${value as number}`;
  const isList = Array.isArray(value);
  if (!isList && (!isPlain(value) || value.filter !== undefined)) return undefined;
  let text = isList ? '[' : '{';
  for (const member of isList ? (value as unknown[]) : Object.entries(value).flat()) {
    const inner = textOf(member, room - text.length);
    if (inner === undefined) return undefined;
    text += `${inner},`;
  }
  return `${text}]`;
}

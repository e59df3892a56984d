import type { Relation } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import type { ReadPlan } from '../plan/read-plan.js';
import { identifiesRows } from '../plan/unique-keys.js';
import type { RowRules } from '../rules/row-rules.js';
import type { RowsStatement } from './allowance.js';
import { IncludeRows } from './include-rows.js';
import { HandedKeys, type HolderColumn } from './parent-keys.js';
import { type Layout, sourceFieldsOf } from './select-list.js';

/** A relation that leads back to itself is followed in one flight only until that has so many statements. */
const MOST_STATEMENTS = 100;

/** The place of one level in a read: the roots, or an include beneath another step. */
export interface Step {
  readonly rows: { readonly plan: ReadPlan; readonly layout: Layout };
  readonly parent?: Step;
  readonly depth: number;
  /** Its plan, or one above it, has come up before on the way down. */
  readonly recurs: boolean;
  /** How often on the way down a row could appear under several parents. */
  readonly sharings: number;
}

export interface IncludeStep extends Step {
  readonly rows: IncludeRows;
  readonly parent: Step;
}

export type Boarded = readonly [Step, RowsStatement];

export interface FlightPlan {
  /** Parents come before their includes. */
  readonly boarded: readonly Boarded[];
  /** The includes that must wait for the rows of their parents. */
  readonly waiting: readonly IncludeStep[];
}

export function rootStep(rows: Step['rows']): Step {
  return { rows, depth: 0, recurs: false, sharings: 0 };
}

export function isInclude(step: Step): step is IncludeStep {
  return step.parent !== undefined;
}

export function stepsBeneath(rules: RowRules, parent: Step): IncludeStep[] {
  const { entity, includes } = parent.rows.plan;
  if (parent.depth === entity.connection.limits.nesting) return [];
  return includes.map((plan) => ({
    rows: new IncludeRows(rules, plan),
    parent,
    depth: parent.depth + 1,
    recurs: parent.recurs || comesUp(plan, parent),
    sharings: parent.sharings + Number(canShare(parent.rows.plan, plan.via)),
  }));
}

/** Adds to the `first` statements those of all the includes that can be handed their keys. */
export function planFlight(
  rules: RowRules,
  first: readonly Boarded[],
  holdersOf: (via: Relation) => HolderColumn[] | undefined,
): FlightPlan {
  const boarded = [...first];
  const waiting: IncludeStep[] = [];
  for (let place = 0; place < boarded.length; place++) {
    const [step, statement] = boarded[place]!;
    if (statement.shown === 0) continue;
    const handed = new HandedKeys(place, step.rows.layout, statement.mostRows, statement.shown);
    for (const next of stepsBeneath(rules, step)) {
      const { via } = next.rows.plan;
      const holders = next.recurs && boarded.length >= MOST_STATEMENTS ? undefined : holdersOf(via);
      if (holders) boarded.push([next, next.rows.statement(handed.along(via, holders))]);
      else waiting.push(next);
    }
    boarded[place] = [step, extend(statement, { leaves: handed.leaves })];
  }
  return { boarded, waiting };
}

function comesUp(plan: ReadPlan, step: Step | undefined): boolean {
  return step !== undefined && (step.rows.plan === plan || comesUp(plan, step.parent));
}

function canShare({ via: above }: ReadPlan, via: Relation): boolean {
  const repeatsRows = above?.kind === 'manyToMany' || above?.kind === 'custom';
  return repeatsRows || !identifiesRows(via.source, sourceFieldsOf(via));
}

import type { Relation } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { extend } from '../../collections/extend.js';
import type { ReadPlan } from '../plan/read-plan.js';
import { identifiesRows } from '../plan/unique-keys.js';
import type { RowRules } from '../rules/row-rules.js';
import type { RowsStatement } from './allowance.js';
import { IncludeRows } from './include-rows.js';
import { MOST_CELLS } from './one-statement.js';
import { type HolderColumn, keysOfPart } from './parent-keys.js';
import { type Layout, sourceFieldsOf } from './select-list.js';

/** A relation that leads back to itself is followed in one statement only until that has so many parts. */
const MOST_PARTS = 100;

/** The place of one level in a read: the roots, or an include beneath another step. */
export interface Step {
  readonly rows: { readonly plan: ReadPlan; readonly layout: Layout };
  readonly parent?: Step;
  readonly depth: number;
  /** Its plan, or one above it, has come up before on the way down. */
  readonly recurs: boolean;
}

export interface IncludeStep extends Step {
  readonly rows: IncludeRows;
  readonly parent: Step;
}

export type Selected = readonly [Step, RowsStatement];

export interface StatementPlan {
  /** Parents come before their includes. */
  readonly selected: readonly Selected[];
  /** The includes that must wait for the rows of their parents. */
  readonly waiting: readonly IncludeStep[];
  /** A row can appear under several parents, so the result can be larger than what is loaded. */
  readonly sharesRows: boolean;
}

export function rootStep(rows: Step['rows']): Step {
  return { rows, depth: 0, recurs: false };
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
  }));
}

/** Selects the `first` steps, and all the includes that can take their keys from an earlier part of the statement. */
export function planStatement(
  rules: RowRules,
  first: readonly Selected[],
  holdersOf: (via: Relation) => HolderColumn[] | undefined,
): StatementPlan {
  const selected: Selected[] = [];
  const waiting: IncludeStep[] = [];
  // The levels of a recursive include share their columns of the result.
  const typesByPlan = new Map<ReadPlan, readonly FieldType[]>();
  let cells = 0;
  let sharesRows = false;
  const select = ([step, statement]: Selected) => {
    const known = typesByPlan.get(step.rows.plan);
    const added = known ? 0 : statement.types.length;
    if (isInclude(step) && selected.length > 0 && cells + added > MOST_CELLS) return void waiting.push(step);
    cells += added;
    typesByPlan.set(step.rows.plan, known ?? statement.types);
    selected.push([step, known ? extend(statement, { types: known }) : statement]);
  };

  first.forEach(select);
  for (let place = 0; place < selected.length; place++) {
    const [step, statement] = selected[place]!;
    if (statement.shown === 0) continue;
    for (const next of stepsBeneath(rules, step)) {
      const { via } = next.rows.plan;
      const holders = next.recurs && selected.length >= MOST_PARTS ? undefined : holdersOf(via);
      sharesRows ||= statement.mostRows > 1 && canShare(step.rows.plan, via);
      if (!holders) waiting.push(next);
      else select([next, next.rows.statement(keysOfPart(place, step.rows.layout, statement, via, holders))]);
    }
  }
  return { selected, waiting, sharesRows };
}

function comesUp(plan: ReadPlan, step: Step | undefined): boolean {
  return step !== undefined && (step.rows.plan === plan || comesUp(plan, step.parent));
}

function canShare({ via: above }: ReadPlan, via: Relation): boolean {
  const repeatsRows = above?.kind === 'manyToMany' || above?.kind === 'custom';
  return repeatsRows || !identifiesRows(via.source, sourceFieldsOf(via));
}

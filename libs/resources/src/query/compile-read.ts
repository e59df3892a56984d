// Compile: a plan becomes a statement with slots. That of a kept plan is kept too, so it is written from the form of a
// request alone, and never sees a caller or a value.
import type { Connection, Relation } from '../catalog/entity.js';
import { byIdentity, numberOf } from '../collections/by-identity.js';
import { Recent } from '../collections/recent.js';
import type { Session } from '../sql/session.js';
import { ALWAYS } from './filter/condition.js';
import type { PlannedRange } from './kept-plans.js';
import { Allowance } from './load/allowance.js';
import {
  type Aside,
  type CompiledLoad,
  compileLoad,
  type Compiling,
  mayNameTypes,
} from './load/compile-load.js';
import { cursorPaging, type PageForm, pageForm, type PagePlan } from './load/keyset-page.js';
import { offsetPaging, type Paging } from './load/offset-page.js';
import { inSlot, LateRules } from './load/read-values.js';
import { estimatedCount, exactCount, type RootCount } from './load/root-count.js';
import { mostRootsOf, RootRows } from './load/root-rows.js';
import { parentExistsSql } from './load/root-source.js';
import { rootStep, type Step } from './load/steps.js';
import type { Matching } from './plan/read-plan.js';
import type { ReadRequest } from './prepare-read.js';
import type { RowRules } from './rules/row-rules.js';

const MOST_STATEMENTS = 500;
const LONGEST_KEPT = 20_000;

export interface PagedRange extends PlannedRange {
  readonly page: PagePlan | undefined;
}

export interface CompiledRead {
  readonly compiling: Compiling;
  readonly root: RootRows;
  readonly rootStep: Step;
  readonly paging: Paging;
  readonly count: RootCount | undefined;
  /** Whether the parent of `within` is there. */
  readonly parent: Aside | undefined;
  readonly load: CompiledLoad;
}

/** What decides the statement for a plan. */
interface Form {
  readonly via: Relation | undefined;
  readonly mostRows: number;
  readonly isFiltered: boolean;
  readonly unscoped: boolean;
  readonly lock: boolean;
  readonly hasOffset: boolean;
  readonly page: PageForm | undefined;
  readonly isCounted: boolean;
  readonly checksParent: boolean;
  readonly byteLimit: number;
  readonly isFinal: boolean;
}

export interface Surroundings {
  readonly tables: Compiling['tables'];
  readonly session: Pick<Session, 'searchPath' | 'role'>;
  readonly rules: RowRules;
  readonly matching: Matching | undefined;
  readonly byteLimit: number;
  /** Nothing but the limits can fail the read once its rows are loaded, and a COMMIT may follow it. */
  readonly isFinal: boolean;
}

const readsOf = byIdentity<Connection, Recent<string, CompiledRead>>(() => new Recent(MOST_STATEMENTS));

export function compileRead(request: ReadRequest, range: PagedRange, around: Surroundings): CompiledRead {
  const { plan, condition, offset, page } = range;
  const { tables, session, rules, byteLimit, isFinal } = around;
  const form: Form = {
    via: request.within?.relation,
    mostRows: mostRootsOf(request),
    isFiltered: condition !== ALWAYS,
    unscoped: Boolean(request.unscoped),
    lock: Boolean(request.lock),
    hasOffset: offset > 0,
    page: page && pageForm(page),
    isCounted: Boolean(request.total),
    checksParent: Boolean(request.checksParent),
    byteLimit,
    isFinal,
  };
  const namesTypes = mayNameTypes(session);
  if (!range.isKept || request.total === 'estimated') {
    const estimate = (root: RootRows) =>
      estimatedCount(root, root.openSources({ rules, bounds: request, condition }), pageEndOf(range), tables);
    const count = request.total === 'estimated' ? estimate : exactCount;
    return compile(plan, form, { rules, tables, namesTypes }, count, around.matching);
  }

  const reads = readsOf(plan.entity.connection);
  const key = `${numberOf(plan)} ${numberOf(tables)} ${namesTypes} ${textOf(form)}`;
  const known = reads.get(key);
  if (known) return known;
  const compiled = compile(plan, form, { rules: new LateRules(), tables, namesTypes }, exactCount);
  return compiled.load.length > LONGEST_KEPT ? compiled : reads.set(key, compiled);
}

/** The plan has `via`. */
function textOf(form: Form): string {
  const { mostRows, isFiltered, unscoped, lock, hasOffset, page, isCounted, checksParent, isFinal } = form;
  const flags = [isFiltered, unscoped, lock, hasOffset, isCounted, checksParent, isFinal];
  const bits = flags.reduce((all, flag) => all * 2 + Number(flag), 0);
  return `${mostRows} ${bits} ${form.byteLimit} ${page ? JSON.stringify(page) : ''}`;
}

function pageEndOf({ plan, page, offset }: PagedRange): number {
  return page ? page.size : offset + (plan.limit ?? Infinity);
}

function compile(
  plan: PagedRange['plan'],
  form: Form,
  compiling: Compiling,
  countOf: (root: RootRows) => RootCount,
  matching?: Matching,
): CompiledRead {
  const { rules } = compiling;
  const { via } = form;
  const root = new RootRows(rules, plan, form, inSlot, matching);
  const count = form.isCounted ? countOf(root) : undefined;
  const paging = form.page
    ? cursorPaging(root, form.page, count?.select)
    : offsetPaging(root, form.hasOffset, count?.select);
  const parent = via && form.checksParent ? { statement: parentExistsSql(rules, via, inSlot) } : undefined;
  const asides = [...paging.asides, ...(count?.asides ?? []), ...(parent ? [parent] : [])];

  const step = rootStep(root);
  const allowance = new Allowance(plan.entity.connection.limits.rowsPerRead, form.byteLimit);
  const first = paging.statement ? [[step, paging.statement] as const] : [];
  const load = compileLoad(compiling, allowance, first, { asides, root, isFinal: form.isFinal });
  return { compiling, root, rootStep: step, paging, count, parent, load };
}

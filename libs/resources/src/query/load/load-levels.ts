// Load: a plan becomes rows. One statement loads the page of roots, by offset or by cursor, and each included relation.
// The rows are still lists of cells.
import type { Relation } from '../../catalog/entity.js';
import type { RealTables } from '../../database/real-table.js';
import type { Cells } from '../../sql/send.js';
import type { Session } from '../../sql/session.js';
import { raw, reusable, type Sql, sql, TRUE } from '../../sql/sql.js';
import type { Identity } from '../../sql/values/compare-values.js';
import { COUNT_TYPE } from '../filter/condition.js';
import type { RowRules } from '../rules/row-rules.js';
import type { Allowance, RowsStatement } from './allowance.js';
import type { IncludedLevel, Level } from './level.js';
import { holderColumns } from './parent-keys.js';
import type { RootRows } from './root-rows.js';
import {
  type IncludeStep,
  isInclude,
  planStatement,
  rootStep,
  type Selected,
  type Step,
  stepsBeneath,
} from './steps.js';

export interface Loading {
  readonly session: Session;
  readonly tables: RealTables;
  readonly rules: RowRules;
  readonly allowance: Allowance;
  /** The session has no more to do afterwards. */
  readonly isLast: boolean;
  /** Nothing but the limits can fail the read once its rows are loaded. */
  readonly isFinal?: boolean;
  /** The read starts over if a statement that the server has kept is outdated. */
  readonly canStartOver?: boolean;
}

/** How the roots of a read are loaded. */
export interface RootsLoad {
  /** Undefined where no row is wanted. */
  readonly statement: RowsStatement | undefined;
  /** The roots among the statement's rows. */
  readonly rootsIn: (rows: Cells[]) => Cells[];
}

/** A question that goes along with the first statement: as a part of it if it is a select of one value. */
export class Aside {
  /** The first cell of its answer. */
  value: unknown;

  constructor(
    readonly statement: Sql,
    readonly isSelect = true,
  ) {}
}

/** A level, and for each of its rows how often it appears: a shared row is loaded once, but counts under each parent. */
interface Loaded {
  readonly level: Level;
  readonly copies?: readonly number[];
}

/** Loads the roots, all that is included beneath them, and the answers to `asides`. */
export async function loadLevels(
  loading: Loading,
  root: RootRows,
  { statement, rootsIn }: RootsLoad,
  asides: readonly Aside[],
): Promise<Level> {
  const loader = new Loader(loading, root, rootsIn);
  if (!statement) loader.receive(loader.root, []);
  await loader.load(statement ? [[loader.root, statement]] : [], asides);
  return loader.result;
}

/** Loads what is included beneath roots that are here already. */
export async function loadBeneath(loading: Loading, root: RootRows, rows: Cells[]): Promise<Level> {
  const loader = new Loader(loading, root, (roots) => roots);
  loader.receive(loader.root, rows);
  await loader.resume(stepsBeneath(loading.rules, loader.root));
  return loader.result;
}

class Loader {
  readonly root: Step;
  private readonly loaded = new Map<Step, Loaded>();

  constructor(
    private readonly loading: Loading,
    private readonly rootRows: RootRows,
    private readonly rootsIn: RootsLoad['rootsIn'],
  ) {
    this.root = rootStep(rootRows);
  }

  get result(): Level {
    return this.loaded.get(this.root)!.level;
  }

  async load(first: readonly Selected[], asides: readonly Aside[] = []): Promise<void> {
    if (first.length + asides.length === 0) return;
    const { session, tables, rules, allowance, isLast, isFinal, canStartOver } = this.loading;
    const roots = first[0]?.[0] === this.root ? first[0][1] : undefined;
    // A statement that waits for a lock goes on to read the includes as they were before, so the lock comes first.
    const locksFirst =
      roots !== undefined && this.rootRows.isLocked && this.rootRows.plan.includes.length > 0;
    const isByKeys = this.rootRows.mostRows < Infinity;
    const holdersOf = (via: Relation) =>
      locksFirst && !isByKeys ? undefined : holderColumns(via, tables, session);
    const { selected, waiting, sharesRows } = planStatement(rules, first, holdersOf);
    if (waiting.length > 0) session.keepSnapshot();

    const [within, apart] = [
      asides.filter(({ isSelect }) => isSelect),
      asides.filter(({ isSelect }) => !isSelect),
    ];
    const wanted = [...selected.map(([, statement]) => statement), ...within.map(asPart)];
    const last = isLast && waiting.length === 0;
    const commits =
      last && isFinal && roots && !sharesRows && wanted.every(({ shown }) => shown === undefined);
    const { statement, receive } = allowance.ration(wanted, { failsOnServer: Boolean(commits) });
    const isKept = canStartOver && roots && wanted.every(({ isSteady }) => isSteady);
    const lock =
      locksFirst && isByKeys ? [sql`SELECT count(*) FROM (${roots.select(raw('ALL'))}) AS locked`] : [];

    const all = [
      ...lock,
      isKept ? reusable(statement, session) : statement,
      ...apart.map((aside) => aside.statement),
    ];
    const answers = await session
      .runAll(all, { last, succeedsIf: commits ? TRUE : undefined })
      .catch((error: unknown) => Promise.reject(allowance.explain(error) as Error));
    answers.splice(0, lock.length);
    receive(answers);
    selected.forEach(([step], index) => this.receive(step, answers[index]!));
    [...within, ...apart].forEach((aside, index) => (aside.value = answers[selected.length + index]![0]![0]));
    if (waiting.length > 0) await this.resume(waiting);
  }

  /** Goes on with includes whose parents are here. */
  resume(steps: readonly IncludeStep[]): Promise<void> {
    const first: Selected[] = [];
    for (const step of steps) {
      const parent = this.loaded.get(step.parent)?.level;
      const keys = parent && step.rows.keysIn(parent);
      if (keys?.most) first.push([step, step.rows.statement(keys)]);
      else this.receive(step, []);
    }
    return this.load(first);
  }

  receive(step: Step, rows: Cells[]): void {
    const { allowance } = this.loading;
    if (!isInclude(step)) {
      const { plan, layout } = step.rows;
      const level = { plan, layout, rows: this.rootsIn(rows), includes: [] };
      this.loaded.set(step, { level });
      return allowance.takeRows(level.rows.length);
    }
    const parent = this.loaded.get(step.parent);
    if (!parent?.level.rows.length) return;
    const level = step.rows.levelOf(parent.level, rows);
    const copies = copiesOf(level, parent.copies);
    allowance.takeRows(copies.reduce((sum, count) => sum + count, 0));
    parent.level.includes[parent.level.plan.includes.indexOf(level.plan)] = level;
    this.loaded.set(step, { level, copies });
  }
}

function asPart({ statement }: Aside): RowsStatement {
  return { select: () => statement, types: [COUNT_TYPE], limit: 1, mostRows: 1, shown: 0, isSteady: true };
}

function copiesOf({ parentJoinKeys, joinKeys }: IncludedLevel, parentCopies: Loaded['copies']): number[] {
  const byJoinKey = new Map<Identity | undefined, number>();
  parentJoinKeys.forEach((joinKey, index) =>
    byJoinKey.set(joinKey, (byJoinKey.get(joinKey) ?? 0) + (parentCopies?.[index] ?? 1)),
  );
  return joinKeys.map((joinKey) => byJoinKey.get(joinKey) ?? 1);
}

// Load: a plan becomes rows. One statement loads the page of roots, by offset or by cursor, and one more each included
// relation. They go in one flight, in which each hands its keys to the next. The rows are still lists of cells.
import type { RealTables } from '../../database/real-table.js';
import type { Cells } from '../../sql/send.js';
import type { Session } from '../../sql/session.js';
import { reusable, type Sql } from '../../sql/sql.js';
import type { Identity } from '../../sql/values/compare-values.js';
import type { RowRules } from '../rules/row-rules.js';
import type { Allowance, RowsStatement } from './allowance.js';
import {
  type Boarded,
  type IncludeStep,
  isInclude,
  planFlight,
  rootStep,
  type Step,
  stepsBeneath,
} from './flight-plan.js';
import type { IncludedLevel, Level } from './level.js';
import { holderColumns } from './parent-keys.js';
import type { RootRows } from './root-rows.js';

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

/** A question that goes along with the first flight. */
export class Aside {
  /** The first cell of its answer. */
  value: unknown;

  constructor(readonly statement: Sql) {}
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
  await loader.fly(statement ? [[loader.root, statement]] : [], asides);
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
    root: RootRows,
    private readonly rootsIn: RootsLoad['rootsIn'],
  ) {
    this.root = rootStep(root);
  }

  get result(): Level {
    return this.loaded.get(this.root)!.level;
  }

  async fly(first: readonly Boarded[], asides: readonly Aside[] = []): Promise<void> {
    if (first.length + asides.length === 0) return;
    const { session, tables, rules, allowance, isLast, isFinal, canStartOver } = this.loading;
    const { boarded, waiting } = planFlight(rules, first, (via) => holderColumns(via, tables, session));
    const last = isLast && waiting.length === 0;
    const startsAtRoot = first[0]?.[0] === this.root;
    const mayCommit = last && isFinal && startsAtRoot;
    const wanted = boarded.map(([, statement]) => statement);
    const { opening, statements, receive, fits } = allowance.ration(wanted, {
      followFirst: first.length === 1,
      sharings: mayCommit ? Math.max(...boarded.map(([{ sharings }]) => sharings)) : undefined,
    });

    const all = [
      ...(opening ? [opening] : []),
      ...statements.map((statement, index) =>
        canStartOver && startsAtRoot && wanted[index]!.isSteady ? reusable(statement, session) : statement,
      ),
      ...asides.map(({ statement }) => statement),
    ];
    const answers = (await session.runAll(all, { last, succeedsIf: fits })).slice(opening ? 1 : 0);
    receive(answers);
    asides.forEach((aside, index) => (aside.value = answers[statements.length + index]![0]![0]));
    boarded.forEach(([step], index) => this.receive(step, answers[index]!));
    if (waiting.length > 0) await this.resume(waiting);
  }

  /** Goes on with includes whose parents are here. */
  resume(steps: readonly IncludeStep[]): Promise<void> {
    const first: Boarded[] = [];
    for (const step of steps) {
      const parent = this.loaded.get(step.parent)?.level;
      const keys = parent && step.rows.keysIn(parent);
      if (keys?.most) first.push([step, step.rows.statement(keys)]);
      else this.receive(step, []);
    }
    return this.fly(first);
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

function copiesOf({ parentJoinKeys, joinKeys }: IncludedLevel, parentCopies: Loaded['copies']): number[] {
  const byJoinKey = new Map<Identity | undefined, number>();
  parentJoinKeys.forEach((joinKey, index) =>
    byJoinKey.set(joinKey, (byJoinKey.get(joinKey) ?? 0) + (parentCopies?.[index] ?? 1)),
  );
  return joinKeys.map((joinKey) => byJoinKey.get(joinKey) ?? 1);
}

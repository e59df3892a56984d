// Load: a compiled statement becomes rows. It loads the page of roots, by offset or by cursor, and each included relation.
// The rows are still lists of cells.
import { ParentGuard } from '../../database/missed-children.js';
import type { Cells } from '../../sql/send.js';
import type { Session } from '../../sql/session.js';
import { columns, type Sql, sql, tableAs, TRUE } from '../../sql/sql.js';
import { Template } from '../../sql/template.js';
import type { Identity } from '../../sql/values/compare-values.js';
import type { Allowance } from './allowance.js';
import { type Aside, type CompiledLoad, compileLoad, type Compiling } from './compile-load.js';
import type { IncludedLevel, Level } from './level.js';
import type { ReadValues } from './read-values.js';
import { type IncludeStep, isInclude, type Selected, type Step, stepsBeneath } from './steps.js';

export interface Loading {
  readonly session: Session;
  readonly compiling: Compiling;
  readonly values: ReadValues;
  readonly allowance: Allowance;
}

/** A level, and for each of its rows how often it appears: a shared row is loaded once, but counts under each parent. */
interface Loaded {
  readonly level: Level;
  readonly copies?: readonly number[] | undefined;
}

/** Gathers the levels of one read. */
export class Loader {
  /** A row may appear under several parents. */
  sharesRows = false;
  private readonly loaded = new Map<Step, Loaded>();

  constructor(
    private readonly loading: Loading,
    private readonly root: Step,
  ) {}

  /** The rows of each selected step, and then of each aside. With a `planScope`, the server may keep the statement. */
  async send(load: CompiledLoad, planScope?: string): Promise<Cells[][]> {
    const { session, values, allowance } = this.loading;
    if (!load.statement) return [];
    if (load.waiting.length > 0) session.keepSnapshot();
    const statements = load.lockedKeys ? this.beforeLocking(load.lockedKeys) : [];
    if (load.lock) statements.push(load.lock.fill(values));
    const ahead = statements.length;
    statements.push(load.statement.fill(values, load.isSteady ? planScope : undefined));
    for (const apart of load.apart) statements.push(apart.fill(values));
    let answers: Cells[][];
    try {
      answers = await session.runAll(statements, load.commits ? { last: true, succeedsIf: TRUE } : undefined);
    } catch (error) {
      throw allowance.explain(error);
    }
    if (ahead > 0) answers.splice(0, ahead);
    allowance.takeBytes(load.bytesOf(answers));
    return answers;
  }

  /** Takes the roots and the other answers to their statement, and loads whatever had to wait for those. */
  levelsFrom(roots: Cells[], load: CompiledLoad, answers: readonly Cells[][]): Level | Promise<Level> {
    const level = this.receiveRoots(roots);
    return this.take(load, answers)?.then(() => level) ?? level;
  }

  /** Loads what is included beneath roots that are here already. */
  async levelsBeneath(roots: Cells[]): Promise<Level> {
    const level = this.receiveRoots(roots);
    this.sharesRows = true;
    await this.resume(stepsBeneath(this.loading.compiling.rules, this.root));
    return level;
  }

  /** A later write of the transaction must still learn who else has locked these rows. */
  private beforeLocking(keys: Sql): Sql[] {
    const { session, compiling, values } = this.loading;
    const { entity } = this.root.rows.plan;
    if (entity.key.length === 0) return [];
    const rows = sql`${tableAs(entity, 'held')} WHERE (${columns('held', entity.key)}) IN (${keys})`;
    const guard = Object.assign(new ParentGuard(session.transaction!, false), { needsAllChildren: false });
    const { check } = guard.before(entity, compiling.tables.get(entity), 'held', rows);
    return check ? [new Template<ReadValues>(check).fill(values)] : [];
  }

  private take(load: CompiledLoad, answers: readonly Cells[][]): Promise<void> | undefined {
    this.sharesRows ||= load.sharesRows || load.waiting.length > 0;
    load.selected.forEach(([step], index) => isInclude(step) && this.receive(step, answers[index]!));
    return load.waiting.length > 0 ? this.resume(load.waiting) : undefined;
  }

  /** Goes on with includes whose parents are here. */
  private async resume(steps: readonly IncludeStep[]): Promise<void> {
    const first: Selected[] = [];
    for (const step of steps) {
      const parent = this.loaded.get(step.parent)?.level;
      const keys = parent && step.rows.keysIn(parent);
      if (keys?.most) first.push([step, step.rows.statement(keys)]);
      else this.receive(step, []);
    }
    const load = compileLoad(this.loading.compiling, this.loading.allowance, first);
    await this.take(load, await this.send(load));
  }

  private receiveRoots(rows: Cells[]): Level {
    const { plan, layout } = this.root.rows;
    const level = { plan, layout, rows, includes: [] };
    this.loaded.set(this.root, { level });
    this.loading.allowance.takeRows(rows.length);
    return level;
  }

  private receive(step: IncludeStep, rows: Cells[]): void {
    const parent = this.loaded.get(step.parent);
    if (!parent?.level.rows.length) return;
    const level = step.rows.levelOf(parent.level, rows);
    const copies = this.sharesRows ? copiesOf(level, parent.copies) : undefined;
    this.loading.allowance.takeRows(copies?.reduce((sum, count) => sum + count, 0) ?? level.rows.length);
    parent.level.includes[parent.level.plan.includes.indexOf(level.plan)] = level;
    this.loaded.set(step, { level, copies });
  }
}

/** Gives the value that each aside of a load was answered with. One is missing only where a limit cut the statement short. */
export function asideValues(load: CompiledLoad, answers: readonly Cells[][]): (aside: Aside) => unknown {
  return (aside) => answers[load.selected.length + load.asides.indexOf(aside)]![0]?.[0];
}

function copiesOf({ parentJoinKeys, joinKeys }: IncludedLevel, parentCopies: Loaded['copies']): number[] {
  const byJoinKey = new Map<Identity | undefined, number>();
  parentJoinKeys.forEach((joinKey, index) =>
    byJoinKey.set(joinKey, (byJoinKey.get(joinKey) ?? 0) + (parentCopies?.[index] ?? 1)),
  );
  return joinKeys.map((joinKey) => byJoinKey.get(joinKey) ?? 1);
}

import type { Relation } from '../../catalog/entity.js';
import type { RealTables } from '../../database/real-table.js';
import type { Scope } from '../../database/real-tables.js';
import { raw, type Sql, sql } from '../../sql/sql.js';
import { Template } from '../../sql/template.js';
import { COUNT_TYPE } from '../filter/condition.js';
import type { RowRules } from '../rules/row-rules.js';
import type { Allowance, Rationed, RowsStatement } from './allowance.js';
import { holderColumns } from './parent-keys.js';
import { inSlot, type ReadValues } from './read-values.js';
import type { RootRows } from './root-rows.js';
import { planStatement, type Selected, type StatementPlan } from './steps.js';

export interface Compiling {
  readonly rules: RowRules;
  readonly tables: RealTables;
  /** The session has the connection's own role and search path, so a statement may name any type. */
  readonly namesTypes: boolean;
}

export function mayNameTypes({ searchPath, role }: Scope): boolean {
  return searchPath === undefined && role === undefined;
}

/** A question that goes along with the first statement: as a part of it, unless it is no select of one value. */
export interface Aside {
  readonly statement: Sql;
  readonly standsApart?: boolean;
}

/** What one round trip of a read sends, and how to tell its answers apart. */
export interface CompiledLoad extends StatementPlan, Pick<Rationed, 'bytesOf'> {
  /** Goes first, and its answer means nothing. */
  readonly lock: Template<ReadValues> | undefined;
  /** A select of the roots' keys, if the statement locks them. It has slots. */
  readonly lockedKeys: Sql | undefined;
  /** Undefined where there is nothing to ask. */
  readonly statement: Template<ReadValues> | undefined;
  readonly apart: readonly Template<ReadValues>[];
  /** In the order of their answers, which follow those of `selected`. */
  readonly asides: readonly Aside[];
  /** One plan suits the statement, unless a value in one of its slots says otherwise. */
  readonly isSteady: boolean;
  /** The statement fails on the server if it is over a limit, so a COMMIT may follow it. */
  readonly commits: boolean;
  readonly length: number;
}

interface FirstLoad {
  readonly asides: readonly Aside[];
  readonly root: RootRows;
  readonly isFinal: boolean;
}

/** Writes the statement for the `first` steps and all that can go with them. */
export function compileLoad(
  { rules, tables, namesTypes }: Compiling,
  allowance: Allowance,
  first: readonly Selected[],
  { asides = [], root, isFinal = false }: Partial<FirstLoad> = {},
): CompiledLoad {
  // A statement that waits for a lock goes on to read the includes as they were before, so the lock comes first.
  const locked = root?.isLocked && root.plan.includes.length > 0 ? first[0]?.[1] : undefined;
  const isByKeys = root !== undefined && root.mostRows < Infinity;
  const holdersOf = (via: Relation) =>
    locked && !isByKeys ? undefined : holderColumns(via, tables, namesTypes);
  const { selected, waiting, sharesRows } = planStatement(rules, first, holdersOf);

  const within = asides.filter(({ standsApart }) => !standsApart);
  const apart = asides.filter(({ standsApart }) => standsApart);
  const wanted = [...selected.map(([, statement]) => statement), ...within.map(asPart)];
  const commits =
    isFinal && waiting.length === 0 && !sharesRows && wanted.every(({ shown }) => shown === undefined);
  const rationed = wanted.length > 0 ? allowance.ration(wanted, { failsOnServer: commits }) : undefined;
  const statement = rationed && new Template<ReadValues>(rationed.statement);
  const lock =
    locked && isByKeys ? sql`SELECT count(*) FROM (${locked.select(raw('ALL'))}) AS locked` : undefined;
  return {
    selected,
    waiting,
    sharesRows,
    lock: lock && new Template(lock),
    lockedKeys: root?.isLocked ? root.keys(inSlot(({ offset }) => sql`${offset}`)) : undefined,
    statement,
    apart: apart.map((aside) => new Template(aside.statement)),
    asides: [...within, ...apart],
    bytesOf: rationed?.bytesOf ?? (() => 0),
    isSteady: root !== undefined && first.length > 0 && wanted.every(({ isSteady }) => isSteady),
    commits,
    length: statement?.length ?? 0,
  };
}

function asPart({ statement }: Aside): RowsStatement {
  return { select: () => statement, types: [COUNT_TYPE], limit: 1, mostRows: 1, shown: 0, isSteady: true };
}

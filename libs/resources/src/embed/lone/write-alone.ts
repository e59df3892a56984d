// Lone: a row whose write needs no stored value here, and runs no code of the application's, is one statement. This only
// ever succeeds. Whatever it cannot do, or the server refuses, goes through the stages, which do it or say why not.
import type { Caller } from '../../access/caller.js';
import type { Action } from '../../catalog/declarations.js';
import type { Entity, Row } from '../../catalog/entity.js';
import { byIdentity } from '../../collections/by-identity.js';
import { realColumn } from '../../database/real-table.js';
import { doubtTables, keptDescription, scopeOf } from '../../database/real-tables.js';
import { serverReport, translateFailure } from '../../errors/database-failure.js';
import { logged } from '../../errors/log-failure.js';
import { rowReader } from '../../query/load/select-list.js';
import type { WriteAhead } from '../../query/prepare-read.js';
import { RowRules } from '../../query/rules/row-rules.js';
import { LoneStatement } from '../../sql/lone-statement.js';
import { failAfterCommit } from '../../sql/new-transaction.js';
import { settingsFor } from '../../sql/session-settings.js';
import { isPlain } from '../../sql/values/copy-value.js';
import { hasConfirmedKey } from '../execute/confirmations.js';
import type { ReadBack, WriteCall, WrittenRows } from '../write-call.js';
import { loneStatement, NEW_KEY, type Showing, TABLE_HAS_CHANGED } from './lone-sql.js';
import { insertValues, type LoneValues, removeValues, updateValues } from './lone-values.js';
import { type LoneMode, programFor, type RowProgram } from './row-program.js';

export interface LoneCall extends Pick<WriteCall, 'entity' | 'caller' | 'tree' | 'scope' | 'expectVersions'> {
  readonly mode: LoneMode;
  readonly document?: unknown;
  readonly key?: Row | undefined;
}

const ACTIONS: Record<LoneMode, readonly Action[]> = {
  insert: ['create'],
  update: ['read', 'update'],
  remove: ['read', 'delete'],
};

/** Undefined if nothing was stored. `readBack` must run none of the application's code. */
export async function writeAlone<Result>(
  call: LoneCall,
  readBack: ReadBack<Result>,
): Promise<{ readonly result: Result } | undefined> {
  const { entity, caller, mode } = call;
  const { connection } = entity;
  let statement: LoneStatement | undefined;
  try {
    const settings = settingsFor(connection, caller);
    const description = keptDescription(entity, scopeOf(settings));
    const program = programFor(entity, description?.tables.get(entity), mode);
    const values =
      program && valuesOf(call, { program, rules: new RowRules(caller), tables: description!.tables });
    if (!values) return undefined;

    statement = new LoneStatement(connection, settings);
    const written = writtenBy(statement, program, mode, values);
    const result = await readBack(written);
    if (!statement.returned) await written.keys();
    return { result };
  } catch (error) {
    if (statement?.returned) return failAfterCommit(error);
    if (statement?.failure) throw logged(translateFailure(statement.failure));
    if (serverReport(statement?.refusal)?.message?.includes(TABLE_HAS_CHANGED))
      doubtTables(connection, scopeOf(settingsFor(connection, caller)));
    return undefined;
  }
}

function valuesOf(call: LoneCall, reading: Parameters<typeof insertValues>[0]): LoneValues | undefined {
  const { entity, caller, mode, document, key, scope, expectVersions, tree } = call;
  if (scope !== undefined || !ACTIONS[mode].every((action) => isJudgedAlone(caller, entity, action)))
    return undefined;
  if (mode === 'update') return updateValues(reading, document, key, expectVersions);
  if (mode === 'insert') {
    // A subquery in RETURNING does not see the new row, which may be what makes itself readable.
    if (caller.scope(entity, 'read') !== false && !isJudgedAlone(caller, entity, 'read')) return undefined;
    return newKeyOf(reading.program) && insertValues(reading, document);
  }
  const namesMore = tree !== entity.embedded && [...tree.keys()].some((name) => !entity.embedded.has(name));
  return namesMore ? undefined : removeValues(reading, key!, expectVersions);
}

/** A policy that asks about other rows has those locked first. */
function isJudgedAlone(caller: Caller, entity: Entity, action: Action): boolean {
  const scope = caller.scope(entity, action);
  return typeof scope === 'boolean' ? scope : namesOnlyColumns(entity, scope);
}

function namesOnlyColumns(entity: Entity, filter: unknown): boolean {
  if (!isPlain(filter))
    return Array.isArray(filter) && filter.every((inner) => namesOnlyColumns(entity, inner));
  for (const name in filter) {
    const isLogical = name === 'and' || name === 'or' || name === 'not';
    if (!entity.fields.has(name) && !(isLogical && namesOnlyColumns(entity, filter[name]))) return false;
  }
  return true;
}

/** Picks a new row in the read behind it. Undefined where a role may have no right to name the type of its key. */
const newKeyOf = byIdentity(({ entity, table }: RowProgram) => {
  if (!entity.key.every((field) => realColumn(table, field)!.type.cast.startsWith('pg_catalog.')))
    return undefined;
  const byAlias = new Map<string, ReturnType<typeof hasConfirmedKey>>();
  return (alias: string) =>
    byAlias.get(alias) ?? byAlias.set(alias, hasConfirmedKey(entity, table, alias, NEW_KEY)).get(alias)!;
});

const keyReaderOf = byIdentity(({ key }: Entity) => rowReader(key, key));

function writtenBy(
  statement: LoneStatement,
  program: RowProgram,
  mode: LoneMode,
  values: LoneValues,
): WrittenRows {
  const { entity } = program;
  const showing = (what: Showing) => (planScope: string | undefined) =>
    loneStatement(program, mode, values, what).fill(values, planScope);
  const write: WriteAhead = {
    before: (read) => statement.before(showing('by a read'), read),
    async returning(columns, byteLimit) {
      const [isVisible, ...cells] = (await statement.send(showing({ columns, byteLimit }))).slice(
        entity.key.length,
      );
      return isVisible ? [cells] : [];
    },
  };
  const bounds = values.key ? { keys: [values.key], write } : { where: newKeyOf(program), write };
  return {
    count: 1,
    bounds: () => Promise.resolve(bounds),
    keys: async () => [keyReaderOf(entity)(statement.returned ?? (await statement.send(showing('nothing'))))],
  };
}

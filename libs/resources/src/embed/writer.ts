import { AsyncLocalStorage } from 'node:async_hooks';
import { Injectable } from '@nestjs/common';
import type { Transaction } from 'sequelize';
import { Access } from '../access/access.js';
import { WriteListeners } from '../access/write-listeners.js';
import type { Relation, RelationTree } from '../catalog/entity.js';
import type { WriteListener } from '../catalog/write-listener.js';
import { groupBy } from '../collections/group-by.js';
import { concatMap, NONE } from '../collections/lists.js';
import { recheckRefusal, tablesForWrite } from '../database/stale-tables.js';
import { errorAt } from '../errors/resource-error.js';
import { runAsHook } from '../sql/open-call.js';
import { sessionIn } from '../sql/session.js';
import { WriteEvents } from '../sql/write-events.js';
import { authorizeRoot } from './check/authorize.js';
import { check } from './check/check.js';
import { diff, diffDeferred, diffRemoval, diffRestoral } from './diff/diff.js';
import { execute, type Execution } from './execute/execute.js';
import { NewKeys } from './execute/new-keys.js';
import type { Write } from './execute/row-hooks.js';
import { Validator } from './execute/validator.js';
import { prefetch, prefetchRemoval } from './prefetch/prefetch.js';
import { matchFiltered } from './match/match-filtered.js';
import { bindRoots, matchBinnedRoot, matchLeavingRoot, matchRoots } from './match/match-roots.js';
import { match } from './match/match.js';
import { parse, parseKeyed, parseRepeated } from './parse/parse.js';
import { parseRelationEdit, type RelationTarget } from './parse/relation-edit.js';
import { conclude } from './result/conclude.js';
import { declaredClass, rowChanges } from './result/row-changes.js';
import { describePlan, type WritePlan } from './result/write-plan.js';
import type { CheckedChanges } from './state/change-set.js';
import { Change } from './state/change.js';
import { type Entry, NO_DOCUMENT, NO_RELATIONS, type RelationInput } from './state/entry.js';
import { RepeatedValues } from './state/repeated-values.js';
import { WriteState } from './state/write-state.js';
import { copiesValues, type Usage, usedColumns } from './used-columns.js';
import type {
  FilteredCall,
  KeyedCall,
  ReadBack,
  RemoveCall,
  WriteCall,
  WriteRequest,
  WrittenRows,
} from './write-call.js';

/** The one writer. Each kind of write goes through the same stages: parse, match, diff, check and execute. */
@Injectable()
export class Writer {
  /** Set inside `onWrite`, whose own writes would otherwise call it without end. */
  private readonly listening = new AsyncLocalStorage<Transaction>();

  constructor(
    private readonly events: WriteEvents,
    private readonly access: Access,
    private readonly listeners: WriteListeners,
  ) {}

  /** `readBack` also gets the roots as they were parsed, with what became of each row. */
  write<Result>(
    request: WriteRequest,
    readBack: (rows: WrittenRows, roots: readonly Entry[]) => Promise<Result>,
  ): Promise<Result> {
    return attempt(request, async (state) => {
      const checked = await this.prepare(state, request);
      const { roots } = checked.matches.document;
      return this.run(
        state,
        checked,
        roots.map(({ change }) => change!),
        (rows) => readBack(rows, roots),
      );
    });
  }

  plan(request: WriteRequest): Promise<WritePlan> {
    return attempt(request, async (state) => {
      const checked = await this.prepare(state, request, { drawsKeys: false });
      await new Validator(state, checked).validateAll(false);
      return describePlan(state, checked);
    });
  }

  /** `readBack` gets the rows that the edit names. */
  writeRelation<Result = void>(
    call: KeyedCall & RelationTarget,
    readBack?: ReadBack<Result>,
  ): Promise<Result> {
    return attempt(call, async (state) => {
      const { roots, rootRows } = await (call.relation.kind === 'belongsTo'
        ? matchLeavingRoot(state, parseKeyed(call))
        : matchRoots(state, parseKeyed(call), 'update'));
      const onlyReadsPath = this.hasOwnRules(call.relation);
      authorizeRoot(rootRows[0]!, onlyReadsPath ? 'read' : 'update', call);
      const document = parseRelationEdit(state, roots[0]!, call);
      this.loadOnlyUsed(state, document);
      if (onlyReadsPath) markPath(roots[0]!, document.edited);
      const matches = await match(state, { ...document, rootRows });
      keepVersions(roots[0]!, document.edited, call.document);
      const changes = await diff(state, matches);
      // A row that is only referred to by its key was never loaded.
      const named = document.edited.entries.map(
        ({ change, entity, known }) => change ?? new Change(entity, known),
      );
      return this.run(state, await check(state, changes), named, readBack);
    });
  }

  /** Applies one document to every row that matches, and returns how many did. */
  updateMany(call: FilteredCall & { readonly document: unknown }): Promise<number> {
    return attempt(call, async (state) => {
      state.caller.require(state.root, 'update');
      const { roots } = parseRepeated(state, call, call.document, 1);
      this.loadOnlyUsed(state, { roots, onlyEdits: roots[0]!.relations.length === 0 });
      const rows = await matchFiltered(state, call);
      for (const row of rows) authorizeRoot(row, 'update', call);
      state.repeated = new RepeatedValues(call.document, rows.length, state.byteLimit);
      if (this.listenerOf(state) || copiesValues(state.caller, roots[0]!))
        state.repeated.requireRoomForCopies();
      const document = bindRoots(parseRepeated(state, call, call.document, rows.length), rows);
      await this.run(state, await check(state, await diff(state, await match(state, document))));
      return rows.length;
    });
  }

  remove(call: RemoveCall): Promise<void> {
    return attempt(call, async (state) => {
      this.loadOnlyUsed(state, NO_DOCUMENT);
      if (call.force)
        return this.removeRows(state, call, [await matchBinnedRoot(state, call.key, 'include')], true);
      const document = parseKeyed(call);
      await prefetchRemoval(state, document, call.tree);
      await this.removeRows(state, call, (await matchLeavingRoot(state, document)).rootRows);
    });
  }

  /** Returns how many rows matched. */
  removeMany(call: FilteredCall): Promise<number> {
    return attempt(call, async (state) => {
      state.caller.require(state.root, 'delete');
      this.loadOnlyUsed(state, NO_DOCUMENT);
      const rows = await matchFiltered(state, call);
      await this.removeRows(state, call, rows);
      return rows.length;
    });
  }

  /** Undoing a delete takes the rights to delete and to update. */
  restore<Result = void>(call: KeyedCall, readBack?: ReadBack<Result>): Promise<Result> {
    return attempt(call, async (state) => {
      this.loadOnlyUsed(state, NO_DOCUMENT);
      const root = await matchBinnedRoot(state, call.key, 'only');
      authorizeRoot(root, 'delete', call);
      return this.run(
        state,
        await check(state, await diffRestoral(state, root, call.tree)),
        [root],
        readBack,
      );
    });
  }

  private async prepare(
    state: WriteState,
    request: WriteRequest,
    { drawsKeys } = { drawsKeys: true },
  ): Promise<CheckedChanges> {
    if (request.mode === 'insert') state.caller.require(state.root, 'create');
    const parsed = parse(state, request);
    this.loadOnlyUsed(state, { roots: parsed.roots, matchBy: request.matchBy });
    await prefetch(state, parsed, { mode: request.mode, matchBy: request.matchBy, drawsKeys });
    const document = await matchRoots(state, parsed, request.mode, request.matchBy);
    for (const root of document.rootRows) authorizeRoot(root, 'update', request);
    return check(state, await diff(state, await match(state, document)));
  }

  /** A listener is told of every column. */
  private loadOnlyUsed(state: WriteState, usage: Usage): void {
    if (!this.listenerOf(state)) state.usedColumns = usedColumns(state, usage);
  }

  private listenerOf({ root, transaction }: WriteState): WriteListener | undefined {
    return this.listening.getStore() === transaction ? undefined : this.listeners.of(root.connection);
  }

  private async removeRows(
    state: WriteState,
    call: WriteCall,
    rows: readonly Change[],
    force = false,
  ): Promise<void> {
    for (const row of rows) authorizeRoot(row, 'delete', call);
    await this.run(state, await check(state, await diffRemoval(state, rows, call.tree, force)));
  }

  private async run<Result = void>(
    state: WriteState,
    checked: CheckedChanges,
    wanted: readonly Change[] = NONE,
    readBack?: ReadBack<Result>,
  ): Promise<Result> {
    const { transaction } = state;
    const listener = this.listenerOf(state);
    const executed: Write[][] = [];
    const keys = new NewKeys(state, checked.changes, wanted);
    const execution: Execution = {
      returnsAll: listener !== undefined,
      async removeOwned(parent, isSoft) {
        const owned = await check(state, await diffDeferred(state, parent, isSoft));
        executed.push(await execute(state, owned, keys, execution));
        await state.pending.settle();
      },
    };
    executed.push(await execute(state, checked, keys, execution));

    const writes = concatMap(executed, (some) => some);
    for (const [entity, group] of groupBy(writes, ({ change }) => change.entity))
      this.events.announce(
        entity,
        transaction,
        group.some(({ operation }) => operation === 'delete'),
      );
    if (listener) await this.tell(listener, state, writes);
    return conclude(state, keys, wanted, readBack);
  }

  private async tell(listener: WriteListener, state: WriteState, writes: readonly Write[]): Promise<void> {
    const { root, caller, transaction } = state;
    await state.pending.settle();
    const changes = rowChanges(writes, (entity, field) => this.access.conceals(entity, field));
    if (changes.length === 0) return;
    const context = caller.trusted ? undefined : caller.appContext;
    const event = { entity: declaredClass(root), changes, context, transaction };
    await this.listening.run(transaction, () => runAsHook(transaction, () => listener.onWrite(event)));
  }

  /** A list that is no part of its parent's document, and whose rows have a policy that can decide alone. */
  private hasOwnRules(relation: Relation): boolean {
    if (relation.kind === 'custom' || !relation.many || relation.source.embedded.has(relation.name))
      return false;
    const holder = relation.kind === 'manyToMany' ? relation.through.entity : relation.target;
    return this.access.policy(holder)?.scope !== undefined;
  }
}

/** A row on the path keeps its version if its document does not reach down to the edit. Returns whether it does. */
function keepVersions(entry: Entry, edited: RelationInput, document: RelationTree): boolean {
  // An edit of the wrong shape was reported, and is no part of its entry.
  const { relation, entries } = entry === edited.parent ? edited : entry.relations[0]!;
  const branch = document.get(relation.name) ?? entry.entity.embedded.get(relation.name);
  const reachesEdit =
    entry === edited.parent || keepVersions(entries[0]!, edited, branch?.children ?? NO_RELATIONS);
  entry.change!.keepsVersion = !branch || !reachesEdit;
  return !entry.change!.keepsVersion;
}

function markPath(entry: Entry, edited: RelationInput): void {
  entry.onlyLeadsThere = true;
  if (entry !== edited.parent) markPath(entry.relations[0]!.entries[0]!, edited);
}

async function attempt<Result>(
  call: WriteCall,
  work: (state: WriteState) => Promise<Result>,
): Promise<Result> {
  const { entity, transaction } = call;
  if (entity.readOnly) throw errorAt('read_only', '', `${entity.name} is a view and cannot be written.`);
  const session = sessionIn(entity.connection, transaction);
  const state = new WriteState(call, session, await tablesForWrite(entity, session));
  try {
    return await state.pending.settlingAfter(() => work(state));
  } catch (error) {
    await recheckRefusal(session, state.tables, [entity, ...state.changes.map((row) => row.entity)], error);
    throw error;
  }
}

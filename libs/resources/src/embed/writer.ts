import { Injectable } from '@nestjs/common';
import { Access } from '../access/access.js';
import type { Relation, Row } from '../catalog/entity.js';
import { groupBy } from '../collections/group-by.js';
import { realTables } from '../database/real-tables.js';
import { recheckingRefusals } from '../database/stale-tables.js';
import { errorAt } from '../errors/resource-error.js';
import { sessionIn } from '../sql/session.js';
import { WriteEvents } from '../sql/write-events.js';
import { authorizeRoot } from './check/authorize.js';
import { check } from './check/check.js';
import { diff, diffRemoval, diffRestoral } from './diff/diff.js';
import { execute } from './execute/execute.js';
import { Validator } from './execute/validator.js';
import { matchDeletedRoot, matchRoots } from './match/match-roots.js';
import { match } from './match/match.js';
import { parse, parseKeyed } from './parse/parse.js';
import { parseRelationEdit, type RelationTarget } from './parse/relation-edit.js';
import { describePlan, type WritePlan } from './result/write-plan.js';
import type { CheckedChanges } from './state/change-set.js';
import { keyOf } from './state/change.js';
import type { Entry, RelationInput } from './state/entry.js';
import { WriteState } from './state/write-state.js';
import type { KeyedCall, WriteCall, WriteRequest } from './write-call.js';

/** The one writer. Each kind of write goes through the same stages: parse, match, diff, check and execute. */
@Injectable()
export class Writer {
  constructor(
    private readonly events: WriteEvents,
    private readonly access: Access,
  ) {}

  /** Returns the key of each root. */
  async write(request: WriteRequest): Promise<Row[]> {
    return (await this.writeEntries(request)).map(({ change }) => keyOf(change!));
  }

  /** Returns the roots as they were parsed, with what became of each row. */
  writeEntries(request: WriteRequest): Promise<readonly Entry[]> {
    return attempt(request, async (state) => {
      const checked = await prepare(state, request);
      await this.run(state, checked);
      return checked.matches.document.roots;
    });
  }

  plan(request: WriteRequest): Promise<WritePlan> {
    return attempt(request, async (state) => {
      const checked = await prepare(state, request);
      await new Validator(state, checked).validate(checked.changes);
      return describePlan(state, checked);
    });
  }

  /** Returns the keys of the rows that the edit names. */
  writeRelation(call: KeyedCall & RelationTarget): Promise<Row[]> {
    return attempt(call, async (state) => {
      const { roots, rootRows } = await matchRoots(state, parseKeyed(call), 'update');
      const onlyReadsPath = this.hasOwnRules(call.relation);
      authorizeRoot(rootRows[0]!, onlyReadsPath ? 'read' : 'update', call);
      const document = parseRelationEdit(state, roots[0]!, call);
      if (onlyReadsPath) markPath(roots[0]!, document.edited);
      const changes = await diff(state, await match(state, { ...document, rootRows }));
      await this.run(state, await check(state, changes));
      return document.edited.entries.map(({ change, known }) => (change ? keyOf(change) : known));
    });
  }

  remove(call: KeyedCall): Promise<void> {
    return attempt(call, async (state) => {
      const document = await matchRoots(state, parseKeyed(call), 'update');
      authorizeRoot(document.rootRows[0]!, 'delete', call);
      await this.run(state, await check(state, await diffRemoval(state, document, call.tree)));
    });
  }

  /** Undoing a delete takes the rights to delete and to update. */
  restore(call: KeyedCall): Promise<void> {
    return attempt(call, async (state) => {
      const root = await matchDeletedRoot(state, call.key);
      authorizeRoot(root, 'delete', call);
      await this.run(state, await check(state, await diffRestoral(state, root, call.tree)));
    });
  }

  private async run(state: WriteState, checked: CheckedChanges): Promise<void> {
    await execute(state, checked);
    const written = checked.changes.filter(({ operation }) => operation);
    for (const [entity, changes] of groupBy(written, (change) => change.entity)) {
      const removes = changes.some(({ operation }) => operation === 'delete');
      this.events.announce(entity, state.transaction, removes);
    }
  }

  /** A list that is no part of its parent's document, and whose rows have a policy that can decide alone. */
  private hasOwnRules(relation: Relation): boolean {
    if (relation.kind === 'custom' || !relation.many || relation.source.embedded.has(relation.name))
      return false;
    const holder = relation.kind === 'manyToMany' ? relation.through.entity : relation.target;
    return this.access.policy(holder)?.scope !== undefined;
  }
}

function markPath(entry: Entry, edited: RelationInput): void {
  entry.onlyLeadsThere = true;
  if (entry !== edited.parent) markPath(entry.relations[0]!.entries[0]!, edited);
}

async function prepare(state: WriteState, request: WriteRequest): Promise<CheckedChanges> {
  if (request.mode === 'insert') state.caller.require(state.root, 'create');
  const document = await matchRoots(state, parse(state, request), request.mode, request.matchBy);
  for (const root of document.rootRows) authorizeRoot(root, 'update', request);
  return check(state, await diff(state, await match(state, document)));
}

async function attempt<Result>(
  { entity, caller, transaction }: WriteCall,
  work: (state: WriteState) => Promise<Result>,
): Promise<Result> {
  if (entity.readOnly) throw errorAt('read_only', '', `${entity.name} is a view and cannot be written.`);
  const session = sessionIn(entity.connection, transaction);
  const state = new WriteState(entity, caller, transaction, session, await realTables(entity, session));
  const reached = () => state.changes.map((change) => change.entity);
  return recheckingRefusals(entity, session, reached, () => work(state));
}

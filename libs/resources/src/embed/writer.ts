import { Injectable } from '@nestjs/common';
import { Access } from '../access/access.js';
import type { Relation, Row } from '../catalog/entity.js';
import { groupBy } from '../collections/group-by.js';
import { errorAt } from '../errors/resource-error.js';
import { WriteEvents } from '../sql/write-events.js';
import { authorizeRoot } from './check/authorize.js';
import { check } from './check/check.js';
import { diff, diffRemoval, diffRestoral } from './diff/diff.js';
import { execute } from './execute/execute.js';
import { matchDeletedRoot, matchRoots } from './match/match-roots.js';
import { match } from './match/match.js';
import { parse, parseKeyed } from './parse/parse.js';
import { parseRelationEdit, type RelationTarget } from './parse/relation-edit.js';
import type { CheckedChanges } from './state/change-set.js';
import { keyOf } from './state/change.js';
import type { Entry, RelationInput } from './state/entry.js';
import { WriteState } from './state/write-state.js';
import type { KeyedCall, WriteCall, WriteRequest } from './write-call.js';

/** A write that is worked out and not yet run. */
export interface PreparedWrite {
  readonly state: WriteState;
  readonly checked: CheckedChanges;
  readonly roots: readonly Entry[];
}

/** The one writer. Each kind of write goes through the same stages: parse, match, diff, check and execute. */
@Injectable()
export class Writer {
  constructor(
    private readonly events: WriteEvents,
    private readonly access: Access,
  ) {}

  /** Returns the key of each root. */
  async write(request: WriteRequest): Promise<Row[]> {
    const { state, checked, roots } = await this.prepare(request);
    await this.run(state, checked);
    return roots.map(({ change }) => keyOf(change!));
  }

  async prepare(request: WriteRequest): Promise<PreparedWrite> {
    const state = open(request);
    if (request.mode === 'insert') state.caller.require(state.root, 'create');
    const document = await matchRoots(state, parse(state, request), request.mode, request.matchBy);
    for (const root of document.rootRows) authorizeRoot(root, 'update', request);
    const changes = await diff(state, await match(state, document));
    return { state, checked: await check(state, changes), roots: document.roots };
  }

  async run(state: WriteState, checked: CheckedChanges): Promise<void> {
    await execute(state, checked);
    const written = checked.changes.filter(({ operation }) => operation);
    for (const [entity, changes] of groupBy(written, (change) => change.entity)) {
      const removes = changes.some(({ operation }) => operation === 'delete');
      this.events.announce(entity, state.transaction, removes);
    }
  }

  /** Returns the keys of the rows that the edit names. */
  async writeRelation(call: KeyedCall & RelationTarget): Promise<Row[]> {
    const state = open(call);
    const { roots, rootRows } = await matchRoots(state, parseKeyed(call), 'update');
    const onlyReadsPath = this.hasOwnRules(call.relation);
    authorizeRoot(rootRows[0]!, onlyReadsPath ? 'read' : 'update', call);
    const document = parseRelationEdit(state, roots[0]!, call);
    if (onlyReadsPath) markPath(roots[0]!, document.edited);
    const changes = await diff(state, await match(state, { ...document, rootRows }));
    await this.run(state, await check(state, changes));
    return document.edited.entries.map(({ change, known }) => (change ? keyOf(change) : known));
  }

  async remove(call: KeyedCall): Promise<void> {
    const state = open(call);
    const document = await matchRoots(state, parseKeyed(call), 'update');
    authorizeRoot(document.rootRows[0]!, 'delete', call);
    await this.run(state, await check(state, await diffRemoval(state, document, call.tree)));
  }

  /** Undoing a delete takes the rights to delete and to update. */
  async restore(call: KeyedCall): Promise<void> {
    const state = open(call);
    const root = await matchDeletedRoot(state, call.key);
    authorizeRoot(root, 'delete', call);
    await this.run(state, await check(state, await diffRestoral(state, root, call.tree)));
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

function open({ entity, caller, transaction }: WriteCall): WriteState {
  if (entity.readOnly) throw errorAt('read_only', '', `${entity.name} is a view and cannot be written.`);
  return new WriteState(entity, caller, transaction);
}

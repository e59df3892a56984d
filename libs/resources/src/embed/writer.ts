import { Injectable } from '@nestjs/common';
import type { Transaction } from 'sequelize';
import { Access } from '../access/access.js';
import { type Caller, forbidden } from '../access/caller.js';
import type { Entity, Field, Relation, Row } from '../catalog/entity.js';
import type { RelationTree } from '../catalog/relation-tree.js';
import { groupBy } from '../collections/group-by.js';
import { errorAt } from '../errors/resource-error.js';
import type { RowRules } from '../query/row-rules.js';
import { notDeletedSql } from '../query/scope-sql.js';
import { and, sql } from '../sql/sql.js';
import { WriteEvents } from '../sql/write-events.js';
import { assignRelations } from './assign-relations.js';
import { assignValues } from './assign-values.js';
import { authorize } from './authorize.js';
import { deleteWithDescendants, restoreWithDescendants } from './cascade.js';
import type { Change, Rights } from './change.js';
import { checkEchoes } from './check-echoes.js';
import { checkReferences, keepUnseenTargets } from './check-references.js';
import { type Carried, Entry } from './entry.js';
import { execute } from './execute.js';
import { loadRows } from './load-rows.js';
import { matchDocument } from './match-document.js';
import { matchRoots, type WriteMode } from './match-roots.js';
import { DocumentParser } from './parse-document.js';
import { fixKey, parseRelationEdit, type RelationTarget } from './relation-edit.js';
import { settleOrphans } from './settle-orphans.js';
import { validateEarly } from './validate.js';
import { WriteState } from './write-state.js';

/** Every call runs directly in `transaction`. Wrap it in `transact`, which undoes a failure and retries a lost race. */
export interface WriteCall {
  readonly entity: Entity;
  readonly caller: Caller;
  readonly transaction: Transaction;
  /** The relations that may be written. */
  readonly tree: RelationTree;
  /** The versions that the root may have, as in `If-Match`. */
  readonly expectVersions?: readonly string[] | undefined;
}

export interface WriteRequest extends WriteCall {
  readonly mode: WriteMode;
  readonly documents: readonly unknown[];
  /** The documents came as a list, so pointers start with their index. */
  readonly many?: boolean | undefined;
  /** The root's key, when it comes apart from the document. */
  readonly key?: Row | undefined;
  readonly matchBy?: readonly Field[] | undefined;
}

export interface KeyedCall extends WriteCall {
  readonly key: Row;
}

/** A write that is worked out and not yet run. */
export interface PreparedWrite {
  readonly state: WriteState;
  readonly roots: readonly Entry[];
}

/** The one writer: parse, match against the stored rows, assign, authorize, validate, execute. */
@Injectable()
export class Writer {
  constructor(
    private readonly events: WriteEvents,
    private readonly access: Access,
  ) {}

  /** Returns the key of each root. */
  async write(request: WriteRequest): Promise<Row[]> {
    const { state, roots } = await this.prepare(request);
    await this.run(state);
    return roots.map(({ change }) => keyOf(change!));
  }

  async prepare(request: WriteRequest): Promise<PreparedWrite> {
    const { documents, many, tree, key, mode, matchBy = [] } = request;
    const state = open(request);
    if (mode === 'insert') state.caller.require(state.root, 'create');
    const parser = new DocumentParser(state);
    const roots = Array.from(documents, (document, index) =>
      parser.root(document, many ? index : undefined, tree, matchBy),
    );
    if (key) fixKey(state, roots[0]!, key);

    await matchRoots(state, roots, mode, matchBy);
    for (const { change } of roots) checkRoot(change!, 'update', request);
    await diff(state, roots);
    return { state, roots };
  }

  async run(state: WriteState): Promise<void> {
    await validateEarly(state);
    await execute(state);
    const written = state.changes.filter(({ operation }) => operation);
    for (const [entity, changes] of groupBy(written, (change) => change.entity)) {
      const removes = changes.some(({ operation }) => operation === 'delete');
      this.events.announce(entity, state.transaction, removes);
    }
  }

  /** Returns the keys of the rows that the edit names. */
  async writeRelation(call: KeyedCall & RelationTarget): Promise<Row[]> {
    const state = open(call);
    const root = await lockRoot(state, call);
    const onlyReadsPath = this.hasOwnRules(call.relation);
    checkRoot(root.change!, onlyReadsPath ? 'read' : 'update', call);
    const list = parseRelationEdit(state, root, call);
    if (onlyReadsPath) markPath(root, list);
    await diff(state, [root]);
    await this.run(state);
    return list.entries.map(({ change, known }) => (change ? keyOf(change) : known));
  }

  async remove(call: KeyedCall): Promise<void> {
    const state = open(call);
    const { change } = await lockRoot(state, call);
    checkRoot(change!, 'delete', call);
    await deleteWithDescendants(state, [change!], call.tree);
    authorize(state);
    await this.run(state);
  }

  /** Undoing a delete takes the rights to delete and to update. */
  async restore(call: KeyedCall): Promise<void> {
    const state = open(call);
    const { entity, key, tree } = call;
    const where = (rules: RowRules, alias: string) =>
      and([
        sql`(${notDeletedSql(entity, alias) ?? and([])}) IS NOT TRUE`,
        rules.caller.trusted ? undefined : rules.scoped(entity, alias),
        rules.allowed(entity, 'read', alias),
      ]);
    const [root] = (await loadRows(state, { entity, by: entity.key, among: [key], where, lock: true }))
      .changes;
    if (!root) throw errorAt('not_found', '', `There is no such deleted ${entity.name}.`);
    checkRoot(root, 'delete', call);
    await restoreWithDescendants(state, [root], tree, root.stored![entity.deletedAt!.name]);
    authorize(state);
    await this.run(state);
  }

  /** A list that is no part of its parent's document, and whose rows have a policy that can decide alone. */
  private hasOwnRules(relation: Relation): boolean {
    if (relation.kind === 'custom' || !relation.many || relation.source.embedded.has(relation.name))
      return false;
    const holder = relation.kind === 'manyToMany' ? relation.through.entity : relation.target;
    return this.access.policy(holder)?.scope !== undefined;
  }
}

function markPath(entry: Entry, edited: Carried): void {
  entry.onlyLeadsThere = true;
  if (entry !== edited.parent) markPath(entry.carried[0]!.entries[0]!, edited);
}

function open({ entity, caller, transaction }: WriteCall): WriteState {
  if (entity.readOnly) throw errorAt('read_only', '', `${entity.name} is a view and cannot be written.`);
  return new WriteState(entity, caller, transaction);
}

async function lockRoot(state: WriteState, { entity, key }: KeyedCall): Promise<Entry> {
  const root = new Entry(entity, undefined, undefined);
  Object.assign(root.known, key);
  await matchRoots(state, [root], 'update', []);
  return root;
}

function checkRoot(
  { entity, stored, rights, pointer }: Change,
  action: keyof Rights,
  { expectVersions }: WriteCall,
): void {
  if (!stored) return;
  if (!rights[action]) throw forbidden(entity, action, pointer);
  if (expectVersions && !(entity.version && expectVersions.includes(String(stored[entity.version.name])))) {
    throw errorAt('precondition_failed', '', `This ${entity.name} has changed since it was read.`);
  }
}

/** Works out what becomes of every row beneath the matched roots. */
async function diff(state: WriteState, roots: readonly Entry[]): Promise<void> {
  const matches = await matchDocument(state, roots);
  await settleOrphans(state, matches);
  await keepUnseenTargets(state, matches);
  assignValues(state);
  assignRelations(state, matches);
  authorize(state);
  await checkReferences(state);
  await checkEchoes(state);
}

export function keyOf({ entity, row }: Change): Row {
  return Object.fromEntries(entity.key.map(({ name }) => [name, row[name]]));
}

import { forbidden } from '../access/caller.js';
import type { Action } from '../catalog/declarations.js';
import type { Entity } from '../catalog/entity.js';
import { groupBy } from '../collections/group-by.js';
import { declarationError } from '../errors/resource-error.js';
import { RowRules } from '../query/row-rules.js';
import { rowReader } from '../query/select-list.js';
import { and, columns, sql, tableAs, TRUE } from '../sql/sql.js';
import { matchesAny } from '../sql/value-sets.js';
import { rowIdentity } from '../sql/values/compare-values.js';
import { assignAll } from './own-values.js';
import { type Change, isSame } from './change.js';
import type { WriteState } from './write-state.js';

/** Applies row policies before anything is written, and marks the rows whose descendants change. */
export function authorize(state: WriteState): void {
  for (const change of state.changes) {
    const { operation } = change;
    if (!operation || operation === 'bump') continue;
    if (change.entity.readOnly)
      throw state.failure(
        'read_only',
        change.pointer,
        `${change.entity.name} is a view and cannot be written.`,
      );
    if (change.stored) requireKey(change.entity);
    if (change.fate !== 'deleted') forceAssigned(state, change);
    touchOwners(change);
  }

  if (state.caller.trusted) return;
  for (const change of state.changes) {
    const action = actionOf(change);
    if (!action) continue;
    const { entity, rights, pointer } = change;
    if (action === 'create') state.caller.require(entity, action, pointer);
    else if (!rights.read)
      throw state.failure('forbidden', pointer, 'This would also remove or change rows that you may not.');
    else if (!rights[action]) throw forbidden(entity, action, pointer);
  }
}

function requireKey({ name, key }: Entity): void {
  if (key.length === 0)
    throw declarationError(
      name,
      'Its stored rows cannot be told apart for this write. Give it a primary key.',
    );
}

function actionOf({ stored, fate, dirty, touched, entries }: Change): Exclude<Action, 'read'> | undefined {
  if (!stored) return 'create';
  if (fate === 'deleted') return 'delete';
  if (fate === 'restored' || dirty.length > 0) return 'update';
  return touched && !entries.some(({ onlyLeadsThere }) => onlyLeadsThere) ? 'update' : undefined;
}

function forceAssigned(state: WriteState, change: Change): void {
  const assigned = state.caller.assigned(change.entity);
  if (!assigned) return;
  for (const { field } of [...change.owners, ...change.links]) {
    // Forcing this key would attach the row to a parent other than the one it was sent under.
    if (field.name in assigned && !isSame(field.type, change.row[field.name], assigned[field.name])) {
      throw forbidden(change.entity, change.stored ? 'update' : 'create', change.pointer);
    }
  }
  for (const name in assigned) if (change.stored) change.row[name] = change.stored[name];
  assignAll(state, change, assigned);
}

function touchOwners({ owners, formerOwner }: Change): void {
  const touch = (owner: Change | undefined) => {
    if (!owner || owner.touched) return;
    owner.touched = true;
    touchOwners(owner);
  };
  for (const { target } of owners) touch(target);
  touch(formerOwner);
}

/** After the statements: each written row must be inside the scope it was written under, and an updated one still readable. */
export async function verifyScopes(state: WriteState, written: readonly Change[]): Promise<void> {
  if (state.caller.trusted) return;
  const rules = new RowRules(state.caller);
  const kept = written.filter(({ fate }) => fate !== 'deleted');

  for (const [entity, changes] of groupBy(kept, (change) => change.entity)) {
    for (const [action, group] of groupBy(changes, ({ stored }) => (stored ? 'update' : 'create'))) {
      const alias = rules.alias();
      const allowed = and([
        rules.allowed(entity, action, alias),
        action === 'update' ? rules.allowed(entity, 'read', alias) : undefined,
      ]);
      if (allowed === TRUE) continue;
      requireKey(entity);
      const isWritten = matchesAny(
        entity,
        alias,
        entity.key,
        group.map(({ row }) => row),
      );
      const [outside] = await state.session.run(
        sql`SELECT ${columns(alias, entity.key)} FROM ${tableAs(entity, alias)} WHERE ${isWritten} AND (${allowed}) IS NOT TRUE LIMIT 1`,
      );
      if (!outside) continue;
      const key = rowIdentity(entity.key, rowReader(entity.key, entity.key)(outside));
      throw forbidden(
        entity,
        action,
        group.find(({ row }) => rowIdentity(entity.key, row) === key)?.pointer ?? '',
      );
    }
  }
}

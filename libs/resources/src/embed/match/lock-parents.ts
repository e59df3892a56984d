// A write of a parent's document locks the parent and then its children. A write of a child whose rules rest on that
// parent must keep the same order, or the two would deadlock. So these statements go before the roots are loaded.
import { isDeepStrictEqual } from 'node:util';
import type { Action } from '../../catalog/declarations.js';
import type { Entity, ForeignKey, Relation } from '../../catalog/entity.js';
import { tableVersion } from '../../catalog/same-table.js';
import { NONE } from '../../collections/lists.js';
import { realColumn } from '../../database/real-table.js';
import { entitiesBehind } from '../../query/filter/condition.js';
import { type LockStrength, mayLock } from '../../query/rules/hold.js';
import { RowRules } from '../../query/rules/row-rules.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { and, column, columns, join, NOTHING, raw, sql, Sql, tableAs, TRUE } from '../../sql/sql.js';
import { isAnyOf } from '../../sql/value-sets.js';
import { Misfit } from '../../sql/values/misfit.js';
import type { Entry } from '../state/entry.js';
import { mayWriteParents } from '../state/held-rules.js';
import { holderOf } from '../state/holder.js';
import { isOrIsPartOf, isWatched, type OwningRelation, owningRelations } from '../state/owners.js';
import { givenKey } from '../state/given-key.js';
import type { Selected } from '../state/row-search.js';
import { lockFailure } from '../state/select-locked.js';
import type { WriteState } from '../state/write-state.js';

const ON_STORED: readonly Action[] = ['read', 'update', 'delete'];

interface RootPlan {
  readonly entries: readonly Entry[] | undefined;
  readonly roots: Selected | undefined;
  /** The relations that the policy of the roots crosses. */
  readonly crossed: ReadonlySet<Relation>;
}

/** A condition on the rows of a parent's table. */
type Picked = (alias: string) => Sql;

/**
 * The statements that lock the parents of the roots, from the top down. Without `entries`, the roots may leave any
 * parent. Without `roots`, all of them are new.
 */
export function parentLocks(
  state: WriteState,
  entries: readonly Entry[] | undefined,
  rules: RowRules,
  roots?: Selected,
): Sql[] {
  const { root } = state;
  const notes = root.foreignKeys.flatMap((key) => notesOn(state, rules, key, entries ?? NONE));
  // Without a policy, no write of a parent's children holds that parent first.
  const hasPolicy = ({ resource }: Entity) => resource.policy !== undefined;
  if (!hasPolicy(root) && !root.foreignKeys.some(({ target }) => isOrIsPartOf(target, hasPolicy)))
    return notes;

  const { policy, crossed } = policyOf(state, rules, root, roots?.alias ?? rules.alias(), actionsOn(roots));
  const statements = root.foreignKeys.flatMap((key) =>
    locksBy(state, rules, key, { crossed, roots, entries }),
  );
  // The value goes to the client, so that no planner can drop the locks that working it out takes.
  if (roots && [...crossed].some(({ kind }) => kind === 'belongsTo'))
    statements.push(
      sql`SELECT max(policy::text) FROM (SELECT ${policy} AS policy FROM ${roots.source}) AS roots`,
    );
  return [...notes, ...statements];
}

/** Notes who has locked the parents that the roots name, before this write's own locks wipe that out. */
function notesOn(state: WriteState, rules: RowRules, key: ForeignKey, entries: readonly Entry[]): Sql[] {
  const { target, targetField, when } = key;
  if (!state.parentGuard.isNeeded || Object.keys(when).length > 0) return [];
  const named = givenKeys(state, key, entries).filter(namesRow);
  if (named.length === 0) return [];
  const alias = rules.alias();
  const rows = sql`${tableAs(target, alias)} WHERE ${isAnyOf(alias, targetField, named)}`;
  return state.parentGuard.beforeReferring(target, state.tables.get(target), alias, rows);
}

function givenKeys(
  { caller, root }: WriteState,
  { field }: ForeignKey,
  entries: readonly Entry[],
): unknown[] {
  const forced = caller.requested(root)?.[field.name];
  return [...entries.map((entry) => givenKey(caller, entry, field)), forced].filter(
    (value) => value !== undefined,
  );
}

function namesRow(value: unknown): boolean {
  return value !== null && !isExpression(value) && !(value instanceof Misfit);
}

/** The same for a write that has loaded no root. They go with its next statement. */
export async function lockNamedParents(state: WriteState, entries: readonly Entry[]): Promise<void> {
  for (const statement of parentLocks(state, entries, new RowRules(state.caller))) {
    const confirmation = state.mayCommitEarly ? state.pending.newConfirmation() : undefined;
    await state.pending.add({
      sql: sql`SELECT *, ${confirmation?.leave(raw(`'{}'::text[]`)) ?? TRUE} FROM (${statement}) AS locks`,
      confirmation,
      take: (rows) =>
        rows.then(
          () => undefined,
          (error: unknown) => Promise.reject(lockFailure(state, state.root, error) as Error),
        ),
    });
  }
}

/** An expression that locks the parents which the entity's policy rests on, and the relations that the policy crosses. */
function policyOf(
  { tables, caller }: WriteState,
  rules: RowRules,
  entity: Entity,
  alias: string,
  actions = ON_STORED,
) {
  const crossed = new Set<Relation>();
  const distinct = actions.filter((action, index) =>
    actions
      .slice(0, index)
      .every((other) => !isDeepStrictEqual(caller.scope(entity, action), caller.scope(entity, other))),
  );
  const judged = (reach: 'parents' | 'all') =>
    distinct.map((action) => rules.holding({ tables, reach, crossed }).allowed(entity, action, alias));
  judged('all');
  return { policy: sql`ARRAY[${join(judged('parents'))}]::boolean[]`, crossed };
}

/** A policy need have no answer for an action that the write does not take, as when anyone may sign up. */
function actionsOn(roots: Selected | undefined): readonly Action[] {
  return roots ? ON_STORED : ['create'];
}

function locksBy(state: WriteState, rules: RowRules, key: ForeignKey, plan: RootPlan): Sql[] {
  const { root, caller } = state;
  const { field, target, targetField } = key;
  if (Object.keys(key.when).length > 0) return [];
  const { crossed, roots, entries = NONE } = plan;
  const given = givenKeys(state, key, entries);
  const named = given.filter(namesRow);
  const isCrossed = [...crossed].some((one) => one.kind === 'belongsTo' && one.sourceField === field);

  const lists =
    !plan.entries || given.length > 0 ? owningRelations(root).filter((one) => leadsTo(one, key)) : NONE;
  const isWritten =
    entries.some((entry) => writesTarget(entry, key)) ||
    (isCrossed && (mayWriteParents(state, root) || leadsBack(crossed, root)));
  // A lone root that is given the parent which it has stays where it is.
  const stays =
    roots && !isWritten && entries.length === 1 && named.length === 1 && isAnyOf(roots.alias, field, named);
  const held =
    roots &&
    sql`SELECT key FROM (SELECT ${column(roots.alias, field)} AS key, ${stays || raw('false')} AS stays FROM ${roots.source}) AS roots WHERE stays IS NOT TRUE`;
  const staying = roots && stays && sql`SELECT ${column(roots.alias, field)} FROM ${roots.source}`;
  const picked: Picked = (alias) => {
    const other = rules.alias();
    const isNew = and([
      isAnyOf(other, targetField, named),
      staying ? sql`${column(other, targetField)} IN (${staying}) IS NOT TRUE` : undefined,
    ]);
    const keys = [
      held,
      named.length > 0 &&
        sql`SELECT ${column(other, targetField)} FROM ${tableAs(target, other)} WHERE ${isNew}`,
    ];
    return sql`${column(alias, targetField)} IN (${join(
      keys.filter((one) => one instanceof Sql),
      ' UNION ALL ',
    )})`;
  };
  if (!held && named.length === 0) return [];

  const strength = isWritten || lists.some(({ position }) => position) ? 'NO KEY UPDATE' : undefined;
  const isShifted = lists.some((list) => isWatched(caller, list));
  if (!isShifted)
    return strength
      ? lockSql(state, rules, target, picked, strength, isCrossed ? actionsOn(roots) : NONE)
      : [];
  return climb(state, rules, target, picked, { strength, isHeld: isCrossed || !roots }, [root]);
}

/** Locks the parents that gain or lose a part of their document, after those whose documents they are part of. */
function climb(
  state: WriteState,
  rules: RowRules,
  entity: Entity,
  picked: Picked,
  { strength, isHeld }: { strength?: LockStrength | undefined; isHeld: boolean },
  beneath: readonly Entity[],
): Sql[] {
  const above = entity.foreignKeys.flatMap((key) => {
    const isPart = owningRelations(entity).some(
      (list) => leadsTo(list, key) && isWatched(state.caller, list),
    );
    if (!isPart || Object.keys(key.when).length > 0 || [entity, ...beneath].includes(key.target)) return [];
    const parents: Picked = (alias) => {
      const child = rules.alias();
      return sql`${column(alias, key.targetField)} IN (SELECT ${column(child, key.field)} FROM ${tableAs(entity, child)} WHERE ${picked(child)})`;
    };
    return climb(state, rules, key.target, parents, { isHeld }, [...beneath, entity]);
  });
  const decides = state.caller.hasScope(entity);
  const isWritten =
    tableVersion(entity) !== undefined ||
    (decides && leadsBack(policyOf(state, rules, entity, rules.alias()).crossed, state.root));
  const needed = strength ?? (isWritten ? 'NO KEY UPDATE' : decides && !isHeld ? 'SHARE' : undefined);
  return needed ? [...above, ...lockSql(state, rules, entity, picked, needed)] : above;
}

function lockSql(
  state: WriteState,
  rules: RowRules,
  entity: Entity,
  picked: Picked,
  strength: LockStrength,
  actions = ON_STORED,
): Sql[] {
  const table = state.tables.get(entity);
  const keys = [...entity.key, ...entity.foreignKeys.map(({ field }) => field)];
  if (!mayLock(table) || !keys.every((field) => realColumn(table, field)?.readable)) return [];
  const alias = rules.alias();
  const { policy } = policyOf(state, rules, entity, alias, actions);
  const order = entity.key.length > 0 ? sql` ORDER BY ${columns(alias, entity.key)}` : NOTHING;
  const parents = sql`SELECT ${policy} AS policy FROM ${tableAs(entity, alias)} WHERE ${picked(alias)}${order} FOR ${raw(strength)} OF ${raw(alias)}`;
  return [sql`SELECT max(policy::text) FROM (${parents}) AS parents`];
}

function leadsTo(list: OwningRelation, { field, target }: ForeignKey): boolean {
  return list.source === target && holderOf(list).field === field;
}

function writesTarget({ relations }: Entry, { field }: ForeignKey): boolean {
  return relations.some(
    ({ relation, tree, entries }) =>
      relation.kind === 'belongsTo' && relation.sourceField === field && tree && entries.length > 0,
  );
}

/** Whether a policy rests on rows that this write may change, as that of a member does on the other members. */
function leadsBack(crossed: ReadonlySet<Relation>, root: Entity): boolean {
  return [...crossed].some(
    (relation) =>
      relation.kind !== 'belongsTo' &&
      entitiesBehind(relation).some((entity) => isOrIsPartOf(entity, (one) => one === root)),
  );
}

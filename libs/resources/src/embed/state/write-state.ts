// What the stages of a write share: entries (the document), changes (the rows), and the loading of stored rows.
// `match/` makes the changes. After it, only `diff/` and `execute/` alter them.
import type { FindOptions, Model, Transaction } from 'sequelize';
import type { Caller } from '../../access/caller.js';
import type { Entity, Field, ManyToManyRelation, OwnedRelation, Row } from '../../catalog/entity.js';
import { ParentGuard } from '../../database/missed-children.js';
import type { RealTables } from '../../database/real-table.js';
import type { ErrorCode } from '../../errors/error-codes.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorAt, errorOf, type Issue, type ResourceError } from '../../errors/resource-error.js';
import { checkScope } from '../../query/plan/named-scopes.js';
import { FindHooks } from '../../query/rules/find-hooks.js';
import type { WriteSession } from '../../sql/session.js';
import { type Identity, rowIdentity } from '../../sql/values/compare-values.js';
import type { WriteCall } from '../write-call.js';
import { Change, type Rights } from './change.js';
import { DrawnKeys } from './drawn-keys.js';
import { Prefetched } from './prefetched.js';
import { writeByteLimit } from './load-bytes.js';
import { Pending } from './pending.js';
import type { RepeatedValues } from './repeated-values.js';

type ChangeIndex = Map<Entity, Map<Identity, Change>>;

/** All that one attempt at a write knows: each row once, and the problems found so far. */
export class WriteState {
  readonly root: Entity;
  /** Takes the place of the default scope for the roots. */
  readonly rootScope: FindOptions | undefined;
  /** The same, as the call names it. */
  readonly scopeNames: unknown;
  readonly findHooks: FindHooks;
  readonly transaction: Transaction;
  readonly checkSums: WriteCall['checkSums'];
  readonly omissionsOfNew: WriteCall['omissionsOfNew'];
  readonly prefetched = new Prefetched();
  readonly pending: Pending;
  readonly parentGuard: ParentGuard;
  readonly drawnKeys: DrawnKeys;
  /** The COMMIT may go with the last statements, so those for one row leave confirmations. */
  readonly mayCommitEarly: boolean;
  /** In the order they were met, which is the order in which new rows get their keys. */
  readonly changes: Change[] = [];
  readonly issues: Issue[] = [];
  /** What increments come to, by pointer. Kept only for `checkSums`. */
  sums: Map<string, Set<unknown>> | undefined;
  /** The stored rows that are to be deleted, and whose every child or link in a relation has been loaded. */
  readonly dependantsLoaded = new Map<OwnedRelation | ManyToManyRelation, Set<Row>>();
  /** One instant for every timestamp. Restoring relies on it to tell what one delete removed. */
  readonly now = new Date();
  /** How many stored rows were loaded. */
  loaded = 0;
  /** The bytes of their wide columns, and how many those may come to. */
  loadedBytes = 0;
  readonly byteLimit: number;
  /** Which columns of an entity this write may read. Undefined for all. */
  usedColumns: ((entity: Entity) => (field: Field) => boolean) | undefined;
  /** Set where one document is applied to many rows. */
  repeated: RepeatedValues | undefined;
  private readonly refused = new Map<Change, Field[]>();
  private readonly storedRows: ChangeIndex = new Map();
  private readonly newRows: ChangeIndex = new Map();
  private readonly byInstance = new Map<Model, Change>();

  constructor(
    call: Pick<
      WriteCall,
      'entity' | 'caller' | 'transaction' | 'scope' | 'checkSums' | 'omissionsOfNew' | 'isLast'
    >,
    readonly session: WriteSession,
    /** What the database says of the tables. */
    readonly tables: RealTables,
  ) {
    this.root = call.entity;
    this.byteLimit = writeByteLimit(call.entity.connection, call.caller);
    this.rootScope = checkScope(call.entity, call.scope);
    this.scopeNames = call.scope;
    this.findHooks = new FindHooks(call.caller, call.transaction);
    this.transaction = call.transaction;
    this.checkSums = call.checkSums;
    this.omissionsOfNew = call.omissionsOfNew;
    this.pending = new Pending(session);
    this.parentGuard = new ParentGuard(call.transaction, session.earlyCommit !== undefined);
    this.drawnKeys = new DrawnKeys(session, tables);
    this.mayCommitEarly = call.isLast === true && session.earlyCommit !== undefined;
  }

  /** From when an entity's rows are loaded, it cannot read what their `beforeFind` hooks leave out. */
  get caller(): Caller {
    return this.findHooks.caller;
  }

  /** The change for a row that was loaded, the same one however often it is loaded. */
  stored(entity: Entity, row: Row, rights: Rights): Change {
    const change = this.intern(
      this.storedRows,
      entity,
      rowIdentity(entity.key, row),
      () => new Change(entity, row, rights),
    );
    // It may have been loaded without a lock before, and have changed since.
    if (change.stored !== row && !change.operation) {
      Object.assign(change.stored!, row);
      Object.assign(change.row, row);
    }
    return change;
  }

  /** The change for a new row, the same one wherever the document repeats its identity or its instance. */
  created(entity: Entity, identity?: Identity, instance?: Model): Change {
    const change =
      (instance && this.byInstance.get(instance)) ??
      this.intern(this.newRows, entity, identity, () => new Change(entity, undefined));
    if (instance) this.byInstance.set(instance, change);
    return change;
  }

  findCreated(entity: Entity, identity: Identity | undefined, instance?: Model): Change | undefined {
    return (
      (instance && this.byInstance.get(instance)) ??
      (identity === undefined ? undefined : this.newRows.get(entity)?.get(identity))
    );
  }

  /** Whether PostgreSQL's own row security may hide rows of an entity from this write. */
  isUnderRowSecurity(entity: Entity): boolean {
    return this.tables.get(entity)?.rowSecurity.applies ?? false;
  }

  report(pointer: string, code: string, message: string): void {
    this.issues.push({ pointer, code, message });
  }

  /** Notes that a field's input was refused, so that validation does not report it again. */
  refuse(change: Change, field: Field): void {
    this.refused.set(change, [...(this.refused.get(change) ?? []), field]);
  }

  isRefused(change: Change, field: Field): boolean {
    return this.refused.size > 0 && (this.refused.get(change)?.includes(field) ?? false);
  }

  /** A problem with one field. One that the caller may not know of is neither named nor described. */
  reportField(change: Change, field: Field, code: string, message: string): void {
    this.refuse(change, field);
    const pointer = this.pointerOf(change, field);
    if (pointer !== undefined) this.report(pointer, code, message);
    else
      this.report(change.pointer, 'invalid_value', `This ${change.entity.name} cannot be stored as it is.`);
  }

  /** Points at a foreign key's relation unless the document named the key itself. Undefined for what the caller may not know of. */
  pointerOf(change: Change, field: Field): string | undefined {
    const view = this.caller.view(change.entity);
    const entry = change.entries.findLast(({ given }) => given[field.name] !== undefined);
    const relation = entry
      ? undefined
      : view.relations.find(
          ({ relation }) => relation.kind === 'belongsTo' && relation.sourceField === field,
        );
    const member = relation ?? this.caller.member(view, view.of(field).name);
    return member?.property === (relation?.property ?? field.name)
      ? pointerTo(entry?.pointer ?? change.pointer, member.name)
      : undefined;
  }

  /** An error that ends the write. A document already known to be invalid is reported as that first. */
  failure(code: ErrorCode, pointer: string, message: string): ResourceError {
    return this.issues.length > 0 ? this.invalid() : errorAt(code, pointer, message);
  }

  invalid(): ResourceError {
    // One document can be applied to many rows, and have the same problem with each.
    const distinct = new Map(this.issues.map((issue) => [JSON.stringify(issue), issue]));
    return errorOf('validation_failed', [...distinct.values()]);
  }

  private intern(
    index: ChangeIndex,
    entity: Entity,
    identity: Identity | undefined,
    make: () => Change,
  ): Change {
    let known = index.get(entity);
    if (!known) index.set(entity, (known = new Map<Identity, Change>()));
    let change = identity === undefined ? undefined : known.get(identity);
    if (!change) {
      this.changes.push((change = make()));
      if (identity !== undefined) known.set(identity, change);
    }
    return change;
  }
}

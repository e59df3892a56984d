import type { FindOptions, IncludeOptions, Model, WhereOptions } from 'sequelize';
import type { RelationMember } from '../../access/entity-view.js';
import type { Entity, KeyedRelation, Relation, RelationTree, Row } from '../../catalog/entity.js';
import { append, NONE } from '../../collections/lists.js';
import { pointerTo } from '../../errors/pointer.js';
import { showsOtherRows } from '../../query/plan/named-scopes.js';
import type { Change, RowSource } from './change.js';

export const NO_RELATIONS: RelationTree = new Map();

/** What an entry stands in: a relation, another entry, or the request itself. */
export interface Container {
  readonly pointer: string;
  /** The relations that the caller can include beneath the entry. Undefined allows all. */
  readonly reach: RelationTree | undefined;
}

/** One row as a document names it. Several entries can name the same row. */
export class Entry implements RowSource {
  /** Attribute values as they were sent, by attribute name. */
  readonly given: Row = {};
  /** The parsed values that can identify the row: its key, `matchBy` and the keys of its belongs-to targets. */
  readonly known: Row = {};
  relations: readonly RelationInput[] = NONE;
  /** The instance it came from, whose values have been through their setters already. */
  instance: Model | undefined;
  /** Under a many-to-many, the join columns. */
  link: Entry | undefined;
  /** What an association route requires of the row. */
  expect: 'new' | 'attached' | 'dropped' | undefined;
  /** It is on an association route's path, and the edit at the end needs no right to update it. */
  onlyLeadsThere = false;
  /** The row it stands for, once matched. */
  change: Change | undefined;
  /** It gives that row its values, and does not only refer to it. */
  isBound = false;

  constructor(
    readonly entity: Entity,
    readonly container: Container | undefined,
    private readonly step: string | number | undefined,
  ) {}

  isIn(list: object): boolean {
    return this.container === list;
  }

  /** The part of the roots' named scope under which a read shows this row, if there is one. */
  scopeUnder(rootScope: FindOptions): FindOptions | undefined {
    const { container } = this;
    if (container instanceof RelationInput) return container.scope;
    return container instanceof Entry ? undefined : rootScope;
  }

  addRelation(list: RelationInput): void {
    this.relations = append(this.relations, list);
  }

  get reach(): RelationTree | undefined {
    return this.container?.reach;
  }

  /** Built on demand: most entries never need theirs. */
  get pointer(): string {
    const above = this.container?.pointer ?? '';
    return this.step === undefined ? above : pointerTo(above, this.step);
  }
}

/** A relation that an entry gives a value for. An empty one empties the relation. */
export class RelationInput {
  entries: readonly Entry[] = NONE;
  orphans: KeyedRelation['orphans'];
  reach: RelationTree | undefined;
  /** The entries are some of the relation's rows, not the whole list in its order. */
  partial = false;
  /** It says only what a read showed the caller, so it changes nothing. */
  unchanged = false;
  /** The `where` that an instance's list was loaded with. Rows outside it were never seen, so they are no orphans. */
  loadedWhere: WhereOptions | undefined;
  /** An instance's many-to-many was loaded with only one link for each target, so its others were never seen. */
  showsOneLinkEach = false;
  /** How the roots' named scope includes the relation, if it does. */
  scope: IncludeOptions | undefined;

  constructor(
    readonly parent: Entry,
    readonly relation: KeyedRelation,
    readonly member: RelationMember,
    /** What may be written beneath it; undefined when its rows are only referred to. */
    readonly tree: RelationTree | undefined,
    /** The value as it was sent. */
    readonly value: unknown,
    private readonly step: string | undefined,
  ) {
    this.orphans = relation.orphans;
    this.reach = parent.reach && (parent.reach.get(relation.name)?.children ?? NO_RELATIONS);
  }

  /** Whether it is a member of a document, and not what an association route addresses. */
  get isNested(): boolean {
    return this.step !== undefined;
  }

  /** That scope, where it shows other rows than the default one. */
  get rowScope(): IncludeOptions | undefined {
    return this.scope && showsOtherRows(this.relation, this.scope) ? this.scope : undefined;
  }

  /** Makes it change nothing, since it only repeats what is stored. */
  leaveAlone(): void {
    this.entries = NONE;
    this.partial = this.unchanged = true;
  }

  add(entry: Entry): void {
    this.entries = append(this.entries, entry);
  }

  get pointer(): string {
    return this.step === undefined ? this.parent.pointer : pointerTo(this.parent.pointer, this.step);
  }
}

/** A value for a relation that its entry may not write, and so may only repeat as it is stored. */
export interface UnwritableInput {
  readonly entry: Entry;
  readonly member: RelationMember;
  readonly value: unknown;
  readonly partial: boolean;
  /** What may be written at the entry, which a read of it shows too. */
  readonly tree: RelationTree;
}

/** A relation that is loaded on an instance, whose rows this write does not store. */
export interface LoadedInput {
  readonly entry: Entry;
  readonly relation: Relation;
}

/** What parsing makes of a request. */
export interface ParsedDocument {
  readonly roots: readonly Entry[];
  /** The entries whose values the request's body gives: the roots, or those of an association route. */
  readonly addressed: readonly Entry[];
  readonly unwritable: readonly UnwritableInput[];
  readonly loaded: readonly LoadedInput[];
}

export const NO_DOCUMENT: ParsedDocument = { roots: NONE, addressed: NONE, unwritable: NONE, loaded: NONE };

import type { Caller } from '../../access/caller.js';
import type { EntityView, Member, RelationMember } from '../../access/entity-view.js';
import type { Entity, Field, Relation, RelationTree } from '../../catalog/entity.js';
import type { Limits } from '../../catalog/settings.js';
import { errorAt, type ResourceError } from '../../errors/resource-error.js';
import { unknownName } from '../../errors/suggest.js';

/** What the check of one query shares between all of its parts. */
export interface Checking {
  readonly caller: Caller;
  readonly limits: Limits;
  /** Every entity that the query touches, for their find hooks. */
  readonly reached: Set<Entity>;
  conditions: number;
}

export function invalidQuery(pointer: string, message: string, issueCode?: string): ResourceError {
  return errorAt('invalid_query', pointer, message, issueCode);
}

/** An entity as some part of a query reaches it. Every name in a query is resolved here. */
export class NameResolver {
  constructor(
    readonly checking: Checking,
    readonly entity: Entity,
    /** The relations that may be followed from here; undefined allows all. */
    private readonly reach: RelationTree | undefined,
    private readonly depth = 0,
    readonly view: EntityView = checking.caller.view(entity),
  ) {
    checking.reached.add(entity);
  }

  static root(
    caller: Caller,
    entity: Entity,
    reach?: RelationTree,
    limits = entity.connection.limits,
  ): NameResolver {
    return new NameResolver({ caller, limits, reached: new Set(), conditions: 0 }, entity, reach);
  }

  /** The same place in the query, where only these fields, the key and the version can be named. */
  narrowedTo(keeps: (field: Field) => boolean): NameResolver {
    const names = [...this.entity.fields.values()].filter(keeps).map(({ name }) => name);
    return new NameResolver(this.checking, this.entity, this.reach, this.depth, this.view.narrowedTo(names));
  }

  find(name: string): Member | undefined {
    const member = this.checking.caller.member(this.view, name);
    return member && this.shows(member) ? member : undefined;
  }

  /** Whether the caller may read this relation, and follow it from here. */
  follows(relation: Relation): boolean {
    return this.shows(this.view.byProperty.get(relation.name)!);
  }

  /** What the caller may not read gets the very answer of what does not exist. */
  member(name: string, pointer: string): Member {
    const member = this.find(name);
    if (!member) throw this.unknown('field', name, pointer, this.view.members);
    return member;
  }

  relation(name: string, pointer: string): RelationMember {
    const member = this.find(name);
    if (!member?.relation) throw this.unknown('relation', name, pointer, this.view.relations);
    return member;
  }

  into(relation: Relation, pointer: string): NameResolver {
    const { nesting } = this.checking.limits;
    if (this.depth >= nesting)
      throw errorAt('limit_exceeded', pointer, `Relations can nest at most ${nesting} levels deep.`);
    return this.beyond(relation);
  }

  /** The end of a path that server code declares, such as a search's. Undefined unless each step may be followed. */
  along([relation, ...rest]: readonly Relation[]): NameResolver | undefined {
    if (!relation) return this;
    return this.follows(relation) ? this.beyond(relation).along(rest) : undefined;
  }

  private beyond(relation: Relation): NameResolver {
    if (relation.kind === 'manyToMany') this.checking.reached.add(relation.through.entity);
    const reach = this.reach && (this.reach.get(relation.name)?.children ?? new Map());
    return new NameResolver(this.checking, relation.target, reach, this.depth + 1);
  }

  private shows(member: Member): boolean {
    return member.readable && (!member.relation || !this.reach || this.reach.has(member.property));
  }

  private unknown(what: string, name: string, pointer: string, among: readonly Member[]): ResourceError {
    const known = among.filter((member) => this.shows(member)).map((member) => member.name);
    return invalidQuery(pointer, unknownName(what, name, known), 'unknown_field');
  }
}

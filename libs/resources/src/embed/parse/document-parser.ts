import { type FindOptions, type IncludeOptions, Model } from 'sequelize';
import type { RelationMember } from '../../access/entity-view.js';
import type { Entity, KeyedRelation, ManyToManyRelation, RelationTree, Row } from '../../catalog/entity.js';
import { isEntityOf } from '../../catalog/relation-tree.js';
import { NONE } from '../../collections/lists.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorAt } from '../../errors/resource-error.js';
import { unknownName } from '../../errors/suggest.js';
import { PARTIAL } from '../../query/partial.js';
import { includedBy } from '../../query/plan/named-scopes.js';
import { isConcealed } from '../../sequelize/concealed-relations.js';
import { changedNames, valuesOf } from '../../sequelize/instances.js';
import { relatedValue } from '../../sequelize/loaded-relations.js';
import { isExpression } from '../../sequelize/query-generator.js';
import { isRecord, Misfit } from '../../sql/values/misfit.js';
import {
  type Container,
  Entry,
  type LoadedInput,
  NO_RELATIONS,
  RelationInput,
  type UnwritableInput,
} from '../state/entry.js';
import { parseInput } from '../state/parse-input.js';
import type { WriteState } from '../state/write-state.js';
import type { WriteRequest } from '../write-call.js';
import { identifyEntry } from './identify-entry.js';
import { isInTableOf, noteHowLoaded } from './loaded-instances.js';
import { holdsOnlyNullKey, isOutputOnly, partialMembers } from './special-members.js';

/**
 * Turns documents into entries, checking their shape and names. It reads only the values that identify rows:
 * whether any other value changes something is known once the stored row is.
 */
export class DocumentParser {
  readonly unwritable: UnwritableInput[] = [];
  readonly loaded: LoadedInput[] = [];
  private rows = 0;
  private readonly included = new Map<FindOptions, ReturnType<typeof includedBy>>();
  private readonly instancesAbove = new Set<Model>();

  constructor(private readonly state: WriteState) {}

  root(
    value: unknown,
    index: number | undefined,
    { tree, reach, matchBy = [] }: Pick<WriteRequest, 'tree' | 'reach' | 'matchBy'>,
  ): Entry {
    const entry = this.open(this.state.root, { pointer: '', reach }, index);
    if (isRecord(value)) this.fill(entry, value, tree, 0, undefined);
    else
      this.state.report(
        entry.pointer,
        'invalid_shape',
        `Expected an object${Array.isArray(value) ? ', not a list' : ''}.`,
      );
    identifyEntry(this.state, entry, matchBy);
    return entry;
  }

  /** Reads the value of a relation: a list, one row, or null. */
  relation(list: RelationInput, depth: number): void {
    const { relation, value } = list;
    const { nesting } = relation.source.connection.limits;
    if (relation.many !== Array.isArray(value) && !(Array.isArray(value) && relation.target.key.length > 1)) {
      const expected = relation.many
        ? `a list${value === null ? '. Send [] to empty it' : ''}`
        : 'one object or key, not a list';
      return this.state.report(list.pointer, 'invalid_shape', `Expected ${expected}.`);
    }
    const members = relation.many ? (value as unknown[]) : value === null || value === '' ? [] : [value];
    if (depth > nesting && members.length > 0) {
      throw errorAt('limit_exceeded', list.pointer, `A document can nest at most ${nesting} levels deep.`);
    }
    list.parent.addRelation(list);
    for (let index = 0; index < members.length; index++)
      this.member(list, members[index], relation.many ? index : undefined, depth);
  }

  /** Reads one related row: an object, an instance or a bare key. */
  member(list: RelationInput, value: unknown, index: number | undefined, depth: number): Entry | undefined {
    const { relation, tree } = list;
    const entry = this.open(relation.target, list, index);
    const isObject = isRecord(value) && !isExpression(value);

    if (isObject) {
      this.fill(entry, value, tree, depth, relation);
    } else if (!fillFromKey(entry, value)) {
      this.state.report(entry.pointer, 'invalid_shape', 'Expected an object or a key.');
      return undefined;
    }
    const alsoBy = relation.kind === 'owned' ? relation.matchBy : [relation.targetField, ...relation.matchBy];
    if (!identifyEntry(this.state, entry, alsoBy, !isObject)) return undefined;
    list.add(entry);
    return entry;
  }

  /** Reads the join columns of a many-to-many entry. */
  link(entry: Entry, through: ManyToManyRelation['through'], value: unknown, step: string | undefined): void {
    const { entity, toSource, toTarget, scope } = through;
    const link = (entry.link = new Entry(entity, entry, step));
    if (!isRecord(value))
      return this.state.report(link.pointer, 'invalid_shape', 'Expected an object of join columns.');
    this.fill(link, value, NO_RELATIONS, 0, undefined);

    for (const field of entity.key) {
      const given = link.given[field.name] ?? null;
      const key = parseInput(this.state.caller, this.state.caller.view(entity).of(field), given);
      if (!(key instanceof Misfit) && !isExpression(key)) link.known[field.name] = key;
    }
    // Its place in the document says which link this is, so its own columns cannot say otherwise.
    for (const name in link.given) {
      const field = entity.fields.get(name)!;
      const isGeneratedKey = field.generated && entity.key.includes(field);
      if (field === toSource || field === toTarget || isGeneratedKey || (scope && name in scope.values))
        delete link.given[name];
    }
    for (const list of link.relations)
      list.unchanged ||= [toSource, toTarget].includes(list.relation.sourceField);
  }

  private open(entity: Entity, container: Container, index: number | undefined): Entry {
    const { rowsPerWrite } = entity.connection.limits;
    const entry = new Entry(entity, container, index);
    if (++this.rows > rowsPerWrite)
      throw errorAt('limit_exceeded', entry.pointer, `One write can hold at most ${rowsPerWrite} rows.`);
    return entry;
  }

  /** Without a `tree` the row is only referred to, and whatever does not identify it is passed over. */
  private fill(
    entry: Entry,
    value: Row,
    tree: RelationTree | undefined,
    depth: number,
    via: KeyedRelation | undefined,
  ): void {
    if (value instanceof Model) return this.fillFromInstance(entry, value, tree, depth, via);
    const { caller } = this.state;
    const view = caller.view(entry.entity);
    const partial =
      tree && value[PARTIAL] !== undefined ? partialMembers(this.state, entry, value[PARTIAL]) : NONE;
    for (const name of Object.keys(value)) {
      const input = value[name];
      if (input === undefined || name === PARTIAL) continue;
      const member = caller.member(view, name);
      if (member?.field) entry.given[member.property] = input;
      else if (!member && via?.kind === 'manyToMany' && name === via.through.entity.name)
        this.link(entry, via.through, input ?? {}, name);
      else if (!tree) continue;
      else if (member) this.relationIn(entry, member, input, tree, depth, partial.includes(member));
      else if (!isOutputOnly(view, value, name))
        this.state.report(
          pointerTo(entry.pointer, name),
          'unknown_field',
          unknownName('field', name, view.byName.keys()),
        );
    }
  }

  /** A saved instance gives its key, its version and what was changed on it, so it cannot undo another's update. */
  private fillFromInstance(
    entry: Entry,
    instance: Model,
    tree: RelationTree | undefined,
    depth: number,
    via: KeyedRelation | undefined,
  ): void {
    const { entity } = entry;
    if (!(instance instanceof entity.model) && !isEntityOf(entity, (instance as Model).constructor)) {
      return this.state.report(
        entry.pointer,
        'invalid_shape',
        `Expected a ${entity.name}, not a ${(instance as Model).constructor.name}.`,
      );
    }
    if (!isInTableOf(entity, instance)) {
      const message = `It was loaded from another schema than that of ${entity.name}. Save it with its own save().`;
      return this.state.report(entry.pointer, 'not_writable', message);
    }
    const values = valuesOf(instance);
    const property = (name: string) => relatedValue(instance, name);
    entry.instance = instance;
    for (const field of entity.fields.values()) {
      const identifies = entity.key.includes(field) || field === entity.version || field === via?.targetField;
      const isSent = identifies || instance.isNewRecord || changedNames(instance).has(field.name);
      if (isSent && values[field.name] !== undefined) entry.given[field.name] = values[field.name];
    }
    if (via?.kind === 'manyToMany') {
      const { name } = via.through.entity;
      if (property(name)) this.link(entry, via.through, property(name), name);
    }
    if (!tree || this.instancesAbove.has(instance)) return;

    this.instancesAbove.add(instance);
    for (const member of this.state.caller.view(entity).relations) {
      const related = property(member.property);
      if (related === undefined || isConcealed(instance, member.property)) continue;
      const isWritten = member.relation.kind === 'belongsTo' || tree.has(member.property);
      const list = isWritten ? this.relationIn(entry, member, related, tree, depth, false) : undefined;
      if (list) noteHowLoaded(list, instance);
      if (!isWritten || (list && !list.tree)) this.loaded.push({ entry, relation: member.relation });
    }
    this.instancesAbove.delete(instance);
  }

  private scopeOf(entry: Entry, relation: KeyedRelation): IncludeOptions | undefined {
    const { rootScope } = this.state;
    const scope = rootScope && entry.scopeUnder(rootScope);
    if (!scope) return undefined;
    if (!this.included.has(scope)) this.included.set(scope, includedBy(entry.entity, scope));
    return this.included.get(scope)!.get(relation);
  }

  private relationIn(
    entry: Entry,
    member: RelationMember,
    value: unknown,
    tree: RelationTree,
    depth: number,
    partial: boolean,
  ): RelationInput | undefined {
    const { relation } = member;
    if (relation.kind === 'custom' || member.input === 'ignore') return undefined;
    const branch = member.input === 'write' ? tree.get(relation.name) : undefined;
    if (!branch && relation.kind !== 'belongsTo') {
      this.unwritable.push({ entry, member, value, partial, tree });
      return undefined;
    }
    // Such an object is how some clients spell "none". Only a belongs-to can be emptied without losing a row.
    const isBlank = !relation.many && holdsOnlyNullKey(this.state.caller, relation.target, value);
    if (isBlank && relation.kind === 'owned') return undefined;

    const onlyLinks = relation.kind === 'manyToMany' && !relation.writesTargets;
    const list = new RelationInput(
      entry,
      relation,
      member,
      onlyLinks ? undefined : branch?.children,
      isBlank ? null : value,
      member.name,
    );
    list.partial = partial;
    list.scope = this.scopeOf(entry, relation);
    this.relation(list, depth + 1);
    list.unchanged = partial && list.entries.length === 0;
    return list;
  }
}

/** False when the value is no key of the entry's entity. */
function fillFromKey({ entity: { key }, given }: Entry, value: unknown): boolean {
  const parts = Array.isArray(value) ? (value as unknown[]) : [value];
  const isPart = (part: unknown, position: number) =>
    part !== null &&
    part !== undefined &&
    typeof part !== 'boolean' &&
    (part !== '' || key[position]!.type.kind === 'text');
  if (parts.length !== key.length || !parts.every(isPart)) return false;
  key.forEach((field, position) => (given[field.name] = parts[position]));
  return true;
}

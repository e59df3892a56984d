import { declarationsOf } from '../../catalog/decorators.js';
import type { BelongsToRelation, ManyToManyRelation } from '../../catalog/entity.js';
import { NONE } from '../../collections/lists.js';
import { scopeSql } from '../../query/rules/scope-sql.js';
import { and } from '../../sql/sql.js';
import type { Change } from '../state/change.js';
import type { Entry, RelationInput } from '../state/entry.js';
import { nameable } from '../state/load-rows.js';
import { referable } from '../state/named-targets.js';
import { type RowSearch, searchName } from '../state/row-search.js';
import type { WriteState } from '../state/write-state.js';
import { leaveRepeatedLists, mayRepeatStored } from './keyless-lists.js';
import { matchDeleted } from './match-deleted.js';
import {
  bind,
  findNamed,
  identifierOf,
  keyIsClientMade,
  type Lookup,
  newIdentity,
  notFound,
} from './match-named.js';
import { refuseGivenKey } from './match-roots.js';
import { matchNulls } from './null-matches.js';

type SharedRelation = BelongsToRelation | ManyToManyRelation;

function identifiersOf({ target, targetField, matchBy }: SharedRelation): Lookup['identifiers'] {
  return target.key.length === 1 && target.key[0] === targetField
    ? [target.key, matchBy]
    : [target.key, [targetField], matchBy];
}

/**
 * Finds or creates the targets of a belongs-to or a many-to-many. A target that is only referred to and not found
 * is left unmatched: another part of the document may yet create it. Returns the stored targets in key order.
 */
export async function matchTargets(
  state: WriteState,
  relation: SharedRelation,
  lists: readonly RelationInput[],
): Promise<Change[]> {
  const entity = relation.target;
  const lookup = targetLookup(relation, nameable(entity));

  const isIdentified = (entry: Entry) => identifierOf(entry, lookup) !== undefined;
  const hasTarget = ({ parent }: RelationInput) =>
    relation.many || (parent.change!.stored?.[relation.sourceField.name] ?? null) !== null;
  await leaveRepeatedLists(
    state,
    relation,
    lists.filter((list) => list.tree && hasTarget(list) && mayRepeatStored(list, isIdentified)),
  );
  const written = lists.flatMap(({ tree, entries }) => (tree ? entries : []));
  const [referred, edited] = targetSearches(relation, lists);
  const named = await findNamed(state, referred.entries, referred.lookup);
  for (const [entry, change] of named) entry.change = change;
  const found = await findNamed(state, edited.entries, edited.lookup);
  const unidentified = written.filter((entry) => !isIdentified(entry));
  const byNulls = await matchNulls(state, unidentified, edited.lookup, relation.matchBy);

  for (const entry of written) {
    const by = identifierOf(entry, lookup);
    let change = found.get(entry) ?? byNulls.get(entry);
    if (!change) {
      const mayCreate = by !== entity.key || keyIsClientMade(state, entity);
      if (entry.expect === 'attached' || (!mayCreate && entry.expect !== 'new')) throw notFound(state, entry);
      if (!mayCreate) refuseGivenKey(state, entry);
      const identity = mustBeNew(relation, entry) ? undefined : newIdentity(entry, by);
      change = state.created(entity, identity, entry.instance?.isNewRecord ? entry.instance : undefined);
      change.missedIdentity = identity?.toString();
    }
    // A shared row is only linked, whatever else its entry says.
    if (onlyCreatesTargets(relation) && change.stored) Object.assign(entry, { change, relations: NONE });
    else bind(entry, change);
  }
  await matchDeleted(state, edited.entries, edited.lookup);
  return [...named.values(), ...found.values(), ...byNulls.values()].filter(({ stored }) => stored);
}

interface TargetSearch {
  readonly entries: readonly Entry[];
  readonly lookup: Lookup;
}

/** How the targets are looked for: first those that are only referred to, then those that may be written. */
export function targetSearches(
  relation: SharedRelation,
  lists: readonly RelationInput[],
): [TargetSearch, TargetSearch] {
  const { target: entity, targetField } = relation;
  // A reference that gives the foreign key's own value needs no row: `checkReferences` and the constraint vouch for it.
  const needsRow = (entry: Entry) =>
    relation.kind === 'manyToMany' || (entry.known[targetField.name] ?? null) === null;
  const referred = lists.flatMap(({ tree, entries }) => (tree ? [] : entries.filter(needsRow)));
  const written = lists.flatMap(({ tree, entries }) => (tree ? entries : []));
  // Shared rows are locked only when the document may change them; else all who use one would queue behind it.
  const lock =
    !onlyCreatesTargets(relation) &&
    written.some(
      (entry) =>
        Object.keys(entry.given).length > entity.key.length ||
        entry.relations.length > 0 ||
        !entity.key.every(({ name }) => name in entry.given),
    );
  return [
    {
      entries: referred,
      lookup: {
        ...targetLookup(relation, referable(entity)),
        lock: false,
        name: searchName('references', relation),
      },
    },
    {
      entries: written.filter((entry) => !mustBeNew(relation, entry)),
      lookup: { ...targetLookup(relation, nameable(entity)), lock, name: searchName('targets', relation) },
    },
  ];
}

function targetLookup(relation: SharedRelation, rows: RowSearch['where']) {
  const { target: entity, scope } = relation;
  const where: RowSearch['where'] = (rules, alias) =>
    and([rows(rules, alias), scope && scopeSql(entity, alias, scope)]);
  return { entity, identifiers: identifiersOf(relation), where };
}

function mustBeNew(relation: SharedRelation, entry: Entry): boolean {
  return (
    entry.expect === 'new' &&
    identifierOf(entry, { identifiers: identifiersOf(relation) }) !== relation.matchBy
  );
}

/** Resolves a reference to a row that the document itself creates, and refuses one that names no row. */
export function settleReference(state: WriteState, relation: SharedRelation, entry: Entry): void {
  const by = identifierOf(entry, { identifiers: identifiersOf(relation) });
  const created = state.findCreated(relation.target, newIdentity(entry, by), entry.instance);
  if (created) entry.change = created;
  else if (!by) {
    const fix =
      relation.kind === 'manyToMany'
        ? "@Embedded({ targets: 'write' }) or 'create'"
        : 'including the relation in the write';
    const hint = state.caller.trusted ? ` Creating one here takes ${fix}.` : '';
    state.report(
      entry.pointer,
      'key_required',
      `Name an existing ${relation.target.name} by its key.${hint}`,
    );
  } else if (relation.kind === 'manyToMany' || (entry.known[relation.targetField.name] ?? null) === null) {
    throw notFound(state, entry);
  }
}

function onlyCreatesTargets({ kind, source, name }: SharedRelation): boolean {
  return kind === 'manyToMany' && declarationsOf(source.model).embedded[name]?.targets === 'create';
}

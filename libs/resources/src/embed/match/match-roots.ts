import type { Field, Row } from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import { NONE } from '../../collections/lists.js';
import { pointerTo } from '../../errors/pointer.js';
import { errorAt } from '../../errors/resource-error.js';
import { or } from '../../sql/sql.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import type { Entry, ParsedDocument } from '../state/entry.js';
import { loadRows, nameable } from '../state/load-rows.js';
import type { RowSearch } from '../state/row-search.js';
import type { WriteState } from '../state/write-state.js';
import type { WriteMode } from '../write-call.js';
import { lockNamedParents, parentLocks } from './lock-parents.js';
import { matchDeleted, softDeleted } from './match-deleted.js';
import {
  bind,
  findNamed,
  identifierOf,
  keyIsClientMade,
  type Lookup,
  newIdentity,
  notFound,
  reportDuplicates,
} from './match-named.js';
import { matchNulls } from './null-matches.js';
import { findByMicroseconds, losesMicroseconds } from './precise-matches.js';

/** A document whose roots are found and locked. */
export interface MatchedRoots extends ParsedDocument {
  readonly rootRows: readonly Change[];
}

/** Finds and locks the roots. Holding a root is what keeps two writes of one document from mixing. */
export async function matchRoots(
  state: WriteState,
  document: ParsedDocument,
  mode: WriteMode,
  matchBy: readonly Field[] = [],
  lookup = rootLookup(state, matchBy, document.roots),
): Promise<MatchedRoots> {
  const entries = document.roots;
  const { root: entity, caller } = state;
  const precise = matchBy.some(losesMicroseconds)
    ? await findByMicroseconds(state, entries, lookup, matchBy)
    : undefined;
  const sought = precise ? entries.filter((entry) => !precise.has(entry)) : entries;
  const found = await findNamed(state, mode === 'insert' ? [] : sought, lookup);

  if (mode === 'insert' || !entries.some((entry) => identifierOf(entry, lookup)))
    await lockNamedParents(state, entries);

  const unidentified = mode === 'upsert' ? entries.filter((entry) => !identifierOf(entry, lookup)) : NONE;
  const byNulls = await matchNulls(state, unidentified, lookup, matchBy);

  for (const entry of entries) {
    const by = identifierOf(entry, lookup);
    let change = precise?.get(entry) ?? found.get(entry) ?? byNulls.get(entry);
    if (!change) {
      if (mode === 'update') throw by ? notFound(state, entry) : missingKey(state, entry);
      // Server code may import rows with their keys. A caller could use up values that the sequence has yet to give.
      if (by === entity.key && !caller.trusted && !keyIsClientMade(state, entity)) {
        if (mode === 'upsert') throw notFound(state, entry);
        refuseGivenKey(state, entry);
      }
      const identity = mode === 'insert' ? rowIdentity(entity.key, entry.known) : newIdentity(entry, by);
      change = state.created(entity, identity, entry.instance);
      if (mode === 'upsert') change.missedIdentity = identity?.toString();
    }
    bind(entry, change);
  }
  reportDuplicates(state, entries);
  if (mode === 'upsert') await matchDeleted(state, entries, lookup, state.rootScope);
  return extend(document, { rootRows: entries.map(({ change }) => change!) });
}

/** Finds a root by its key, for a write that may take it away from its parents. */
export function matchLeavingRoot(state: WriteState, document: ParsedDocument): Promise<MatchedRoots> {
  return matchRoots(state, document, 'update', NONE, rootLookup(state, NONE));
}

/** `entries` say all that becomes of the roots, if they are given. */
export function rootLookup(state: WriteState, matchBy: readonly Field[], entries?: readonly Entry[]): Lookup {
  const entity = state.root;
  return {
    entity,
    identifiers: [entity.key, matchBy],
    where: liveRoots(state),
    lock: true,
    name: 'roots',
    locksFirst: (rules, roots) => parentLocks(state, entries, rules, roots),
  };
}

/** Finds and locks a root that was soft-deleted, or with `include` one that may be live too. */
export async function matchBinnedRoot(
  state: WriteState,
  key: Row,
  deleted: 'only' | 'include',
): Promise<Change> {
  const entity = state.root;
  const binned = softDeleted(entity, state.rootScope);
  const { changes } = await loadRows(state, {
    entity,
    by: entity.key,
    among: [key],
    where:
      deleted === 'only'
        ? binned
        : (rules, alias) => or([liveRoots(state)(rules, alias), binned(rules, alias)]),
    judge: (rules) => rules.inBin(),
    locksFirst: (rules, roots) => parentLocks(state, undefined, rules, roots),
    lock: true,
  });
  if (changes[0]) return changes[0];
  throw errorAt('not_found', '', `There is no such ${deleted === 'only' ? 'deleted ' : ''}${entity.name}.`);
}

export function refuseGivenKey(state: WriteState, entry: Entry): void {
  const view = state.caller.view(entry.entity);
  for (const field of entry.entity.key) {
    const { name, input } = view.of(field);
    if (field.generated && input === 'write') {
      state.report(
        pointerTo(entry.pointer, name),
        'generated_key',
        'The database makes this key. Leave it out of a new row.',
      );
    }
  }
}

function missingKey(state: WriteState, entry: Entry): Error {
  const view = state.caller.view(entry.entity);
  const missing = entry.entity.key.find((field) => rowIdentity([field], entry.known) === undefined);
  const pointer =
    missing && view.of(missing).readable ? pointerTo(entry.pointer, view.of(missing).name) : entry.pointer;
  return state.failure('invalid_key', pointer, `An update needs the key of the ${entry.entity.name}.`);
}

/** Pairs the copies of one document with the rows that a filter found. */
export function bindRoots(document: ParsedDocument, rootRows: readonly Change[]): MatchedRoots {
  document.roots.forEach((entry, index) => bind(entry, rootRows[index]!));
  return extend(document, { rootRows });
}

function liveRoots({ root, rootScope: scope }: WriteState): RowSearch['where'] {
  return scope ? (rules, alias) => rules.visible(root, alias, { scope }) : nameable(root);
}

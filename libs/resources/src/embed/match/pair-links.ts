import type { Caller } from '../../access/caller.js';
import type { FieldMember } from '../../access/entity-view.js';
import type { Field, ManyToManyRelation } from '../../catalog/entity.js';
import { modelFacts } from '../../sequelize/models.js';
import { rowIdentity } from '../../sql/values/compare-values.js';
import type { Change } from '../state/change.js';
import { repeatsField } from '../state/compare-output.js';
import type { Entry } from '../state/entry.js';
import { indexBy } from '../state/load-rows.js';
import { parseOwn } from '../state/own-values.js';
import type { WriteState } from '../state/write-state.js';
import { isUniqueOver } from './unique-over.js';

/**
 * The stored link that each entry for one target stands for, or undefined for a new link. An entry names its link by
 * the link's own key, or else by its place among the others.
 */
export function pairLinks(
  state: WriteState,
  relation: ManyToManyRelation,
  entries: readonly Entry[],
  live: readonly Change[],
): (Change | undefined)[] {
  if (entries.length === 1 && live.length === 0) return [undefined];
  const [own, chosenKey] = [ownKey(relation), chosenKeyOf(relation)];
  const byKey = indexBy(own, live);
  const paired = entries.map(({ link }) => link && byKey.get(rowIdentity(own, link.known)));
  const named = new Set(paired);
  const free = live.filter((link) => !named.has(link));
  const freeByKey = indexBy(chosenKey, free);
  const open = [...entries.keys()].filter((index) => {
    const { link } = entries[index]!;
    const key = link && rowIdentity(chosenKey, link.known);
    return !paired[index] && (key === undefined ? free.length > 0 : freeByKey.has(key));
  });

  const isChoice = open.length < free.length && entries.some(hasJoinColumns);
  for (const index of open) {
    const entry = entries[index]!;
    const chosen = isChoice ? free.findIndex((link) => repeatsLink(state.caller, entry, link)) : 0;
    if (chosen < 0) {
      const message = `This ${relation.target.name} is linked ${live.length} times. Give the key of the ${relation.through.entity.name} that is meant.`;
      state.report(entry.pointer, 'ambiguous_match', message);
    }
    [paired[index]] = free.splice(Math.max(chosen, 0), 1);
  }

  const seen = new Set<Change | undefined>();
  entries.forEach((entry, index) => {
    const isRepeated = paired[index]
      ? seen.has(paired[index])
      : entries.length > 1 && !mayLinkAgain(state, relation, entries, paired, index);
    seen.add(paired[index]);
    if (isRepeated)
      state.report(
        entry.pointer,
        'duplicate_key',
        `The same ${entry.entity.name} is already at ${entries[0]!.pointer}.`,
      );
  });
  return paired;
}

export function hasJoinColumns({ link }: Entry): boolean {
  if (!link) return false;
  const hasKey = Object.values(link.known).some((part) => part !== null);
  return hasKey || Object.keys(link.given).length > 0 || link.relations.length > 0;
}

/** False when the entry's new link has a key of its own, such as a role, and this soft-deleted link has another. */
export function mayTakePlaceOf(
  relation: ManyToManyRelation,
  { link }: Entry,
  { entity, stored }: Change,
): boolean {
  const chosen = chosenKeyOf(relation);
  const { defaults } = modelFacts(entity.model);
  const valueOf = (field: Field) => link?.known[field.name] ?? parseOwn(field, defaults[field.name]?.());
  const key = rowIdentity(chosen, Object.fromEntries(chosen.map((field) => [field.name, valueOf(field)])));
  return key === undefined || key === rowIdentity(chosen, stored!);
}

/** Beside the two ends, a default is one value among others. In a key of the link's own it only makes an id. */
function chosenKeyOf(relation: ManyToManyRelation): Field[] {
  const { entity, toSource } = relation.through;
  const isBesideEnds = entity.key.includes(toSource);
  return ownKey(relation).filter((field) => !field.generated && (isBesideEnds || !field.hasDefault));
}

/** The parts of a link's key that its place in the document does not give. */
function ownKey({ through: { entity, toSource, toTarget, scope } }: ManyToManyRelation): Field[] {
  return entity.key.filter(
    (field) => field !== toSource && field !== toTarget && !(scope && field.name in scope.values),
  );
}

/** A further link between one pair needs a table that can hold it, and join columns to show that it is meant. */
function mayLinkAgain(
  state: WriteState,
  { through: { entity, toSource, toTarget, scope } }: ManyToManyRelation,
  entries: readonly Entry[],
  paired: readonly (Change | undefined)[],
  index: number,
): boolean {
  if (index === 0 && !paired.some(Boolean)) return true;
  const scoped = entity.columns.filter(({ name }) => scope && name in scope.values);
  return hasJoinColumns(entries[index]!) && !isUniqueOver(state, entity, [toSource, toTarget, ...scoped]);
}

function repeatsLink(caller: Caller, { link }: Entry, { entity, stored }: Change): boolean {
  const view = caller.view(entity);
  return Object.entries(link?.given ?? {}).every(([name, input]) => {
    const member = view.byProperty.get(name) as FieldMember;
    return member.field.virtual || (member.readable && repeatsField(caller, member, input, stored!));
  });
}

import type { Caller } from '../../access/caller.js';
import { mayReorder, maySetParent, maySetScope } from '../../access/implied-writes.js';
import type { BelongsToRelation, Entity, Field, KeyedRelation, Row } from '../../catalog/entity.js';
import { typeMarkers } from '../../catalog/polymorphism.js';
import { groupBy } from '../../collections/group-by.js';
import { NONE } from '../../collections/lists.js';
import { modelFacts } from '../../sequelize/models.js';
import { type Change, isSame } from '../state/change.js';
import type { RelationInput } from '../state/entry.js';
import { holderOf, isTypeMarker } from '../state/holder.js';
import type { Matches } from '../state/matches.js';
import { parseOwn } from '../state/own-values.js';
import { isEmbedded } from '../state/owners.js';
import type { WriteState } from '../state/write-state.js';

/** Applies field rules to the columns that the document's nesting changes. */
export function checkImplied(state: WriteState, matches: Matches): void {
  if (state.caller.trusted) return;
  const orphans = groupBy(matches.orphans, ({ list }) => list);
  for (const [relation, lists] of groupBy(matches.lists, (list) => list.relation)) {
    const isDeclared = isEmbedded(relation) || lists.every(({ isNested }) => isNested);
    const columns = impliedColumns(relation).filter((column) =>
      [true, false].some((isMove) => !column.may(state.caller, isDeclared, isMove)),
    );
    for (const list of columns.length > 0 ? lists : NONE) {
      const rows = {
        parent: [list.parent.change],
        targets: list.entries.flatMap(({ isBound, change }) => (isBound ? change : [])),
        holders: [
          ...list.entries.map((entry) =>
            relation.kind === 'owned' ? entry.change : matches.links.get(entry),
          ),
          ...(orphans.get(list) ?? []).map(({ child }) => child),
        ],
      };
      for (const { field, of, may } of columns) {
        const refused = rows[of].find(
          (row) => row && changes(row, field) && !may(state.caller, isDeclared, row.stored !== undefined),
        );
        if (refused)
          throw state.failure(
            'forbidden',
            of === 'parent' ? list.pointer : refused.pointer,
            'This would change a field that you may not.',
          );
      }
    }
    if (relation.kind === 'belongsTo') for (const list of lists) checkClosedKey(state, relation, list);
  }
}

/** A column that a relation writes, and in which of its rows. */
interface ImpliedColumn {
  readonly field: Field;
  readonly of: 'parent' | 'targets' | 'holders';
  readonly may: (caller: Caller, isDeclared: boolean, isMove: boolean) => boolean;
}

function impliedColumns(relation: KeyedRelation): ImpliedColumn[] {
  const asKey = (entity: Entity, field: Field, of: ImpliedColumn['of']): ImpliedColumn => ({
    field,
    of,
    may: (caller, isDeclared, isMove) => maySetParent(caller, { entity, field, isDeclared }, isMove),
  });
  const scoped = (entity: Entity, values: Row | undefined, of: ImpliedColumn['of']) =>
    entity.columns
      .filter(({ name }) => values && name in values)
      .map((field): ImpliedColumn =>
        of === 'holders' && isTypeMarker(relation, field)
          ? asKey(entity, field, of)
          : { field, of, may: (caller, isDeclared) => maySetScope(caller, { entity, field, isDeclared }) },
      );

  const ofTargets =
    relation.kind === 'owned' ? [] : scoped(relation.target, relation.scope?.values, 'targets');
  if (relation.kind === 'belongsTo') {
    const types = relation.source.columns.filter(({ name }) =>
      typeMarkers(relation).some((marker) => name in marker),
    );
    const mayRetype = (field: Field): ImpliedColumn => ({
      field,
      of: 'parent',
      may: (caller) => caller.holds(field.rules.writeTags),
    });
    return [...ofTargets, ...types.map(mayRetype)];
  }
  const { entity, field, scope } = holderOf(relation);
  const keys = relation.kind === 'owned' ? [field] : [field, relation.through.toTarget];
  const { position } = relation;
  const ordered: ImpliedColumn[] = position
    ? [
        {
          field: position,
          of: 'holders',
          may: (caller, _, isMove) => !isMove || mayReorder(caller, position),
        },
      ]
    : [];
  return [
    ...keys.map((key) => asKey(entity, key, 'holders')),
    ...scoped(entity, scope?.values, 'holders'),
    ...ofTargets,
    ...ordered,
  ];
}

/** Of a new row, whether the field gets something other than its default. */
function changes({ entity, stored, dirty, row, fate, references }: Change, field: Field): boolean {
  if (fate === 'deleted') return false;
  if (stored) return dirty.includes(field);
  const fallback = parseOwn(field, modelFacts(entity.model).defaults[field.name]?.() ?? null);
  return (
    references.some((reference) => reference.field === field) ||
    !isSame(field.type, row[field.name] ?? null, fallback)
  );
}

/** Under a controller's `fields`, an embedded belongs-to can be created and edited, but not pointed at another stored row. */
function checkClosedKey(
  state: WriteState,
  { source, sourceField }: BelongsToRelation,
  list: RelationInput,
): void {
  const [entry] = list.entries;
  const isStored = entry !== undefined && (!entry.change || entry.change.stored !== undefined);
  if (
    isStored &&
    state.caller.view(source).of(sourceField).closed &&
    changes(list.parent.change!, sourceField) &&
    !list.parent.change!.isOwnedBy(sourceField)
  )
    throw state.failure('forbidden', list.pointer, 'You may not change this relation.');
}

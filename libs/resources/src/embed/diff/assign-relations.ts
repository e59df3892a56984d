import type { ManyToManyRelation } from '../../catalog/entity.js';
import type { Draft } from '../state/change-set.js';
import type { Change } from '../state/change.js';
import type { RelationInput } from '../state/entry.js';
import { assignAll } from '../state/own-values.js';
import type { WriteState } from '../state/write-state.js';
import { assignBelongsTo } from './assign-belongs-to.js';
import { type Arrangements, assignPositions } from './assign-positions.js';
import { assignScope } from './assign-scope.js';
import { joinsInVain, reportLostEdit } from './lost-edits.js';
import { referTo } from './refer-to.js';

/** Turns the document's nesting into foreign keys, positions and scope values. */
export function assignRelations(
  state: WriteState,
  draft: Draft<'values'>,
  unseen: ReadonlySet<RelationInput>,
): Draft<'relations'> {
  const { changes, matches } = draft;
  for (const change of changes) {
    for (const owner of change.owners) {
      if (joinsInVain(change, owner)) reportLostEdit(state, change);
      else if (change.fate !== 'deleted') referTo(state, change, owner);
    }
  }
  const arranged: Arrangements = new Map();
  for (const list of matches.lists) {
    const { relation, entries } = list;
    if (relation.kind === 'belongsTo') {
      if (!unseen.has(list)) assignBelongsTo(state, relation, list);
      continue;
    }
    if (relation.kind === 'owned' && !relation.scope && !relation.position) continue;

    const rows = entries.map((entry) =>
      relation.kind === 'owned' ? entry.change : matches.links.get(entry),
    );
    if (relation.kind === 'manyToMany') assignLinks(state, relation, list, rows);
    else for (const entry of entries) assignScope(state, relation, entry);
    if (relation.position) assignPositions(state, list, rows, matches.orders.get(list)!, arranged);
  }
  return { ...draft, done: 'relations' };
}

function assignLinks(
  state: WriteState,
  relation: ManyToManyRelation,
  { entries }: RelationInput,
  links: readonly (Change | undefined)[],
): void {
  const { through, targetField } = relation;
  entries.forEach((entry, index) => {
    const [target, link] = [entry.change, links[index]];
    if (!target || !link || link.fate === 'deleted') return;
    assignScope(state, relation, entry);
    if (link.stored) return;
    referTo(state, link, { field: through.toTarget, target, targetField });
    assignAll(state, link, through.scope?.values);
  });
}

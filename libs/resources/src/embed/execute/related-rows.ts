import { typeMarkers } from '../../catalog/polymorphism.js';
import { groupBy } from '../../collections/group-by.js';
import { NONE } from '../../collections/lists.js';
import { instanceOver } from '../../sequelize/instances.js';
import { attachRelated } from '../../sequelize/loaded-relations.js';
import { copyValue } from '../../sql/values/copy-value.js';
import type { Change } from '../state/change.js';
import type { RelationInput } from '../state/entry.js';
import { loadRelated } from '../state/load-related.js';
import type { Matches } from '../state/matches.js';
import type { WriteState } from '../state/write-state.js';

/** Shows hooks and validators the relations that a document carries, as they will be after the write. */
export class RelatedRows {
  private byParent: Map<Change, RelationInput[]> | undefined;
  /** The stored rows of lists that name only some of theirs, and the targets that are named by key alone. */
  private readonly unnamed = new Map<RelationInput, readonly Change[]>();
  private readonly shown = new Set<Change>();

  constructor(
    private readonly state: WriteState,
    private readonly matches: Matches,
  ) {}

  listsOf(parent: Change): readonly RelationInput[] {
    this.byParent ??= groupBy(this.matches.lists, (list) => list.parent.change!);
    return this.byParent.get(parent) ?? NONE;
  }

  /** Puts the related instances on each parent's, at every depth. It must run before anything is written. */
  async attachTo(parents: readonly Change[]): Promise<void> {
    const reached = new Set(parents.filter((parent) => !this.shown.has(parent)));
    const lists: RelationInput[] = [];
    for (const parent of reached) {
      for (const list of this.listsOf(parent)) {
        lists.push(list);
        for (const { change } of list.tree ? list.entries : NONE)
          if (change && !this.shown.has(change) && this.listsOf(change).length > 0) reached.add(change);
      }
    }
    await this.load(lists);
    const above: Change[] = [];
    for (const parent of parents) this.attach(parent, above);
  }

  /** Loads what `rowsOf` needs beyond the document, in a statement or two for each relation. */
  async load(lists: readonly RelationInput[]): Promise<void> {
    const open = lists.filter((list) => !this.unnamed.has(list) && !namesAllRows(list));
    for (const [relation, group] of groupBy(open, (list) => list.relation)) {
      const rowsOf = await loadRelated(this.state, relation, group);
      for (const list of group) this.unnamed.set(list, rowsOf(list));
    }
  }

  rowsOf(list: RelationInput): Change[] {
    const { relation, entries } = list;
    const named = entries
      .filter(({ change, expect }) => change && expect !== 'dropped')
      .map(({ change }) => change!);
    if (namesAllRows(list)) return named;
    const dropped = new Set(entries.flatMap(({ change, expect }) => (expect === 'dropped' ? change : [])));
    const stays = (row: Change) =>
      row.fate !== 'deleted' &&
      !dropped.has(row) &&
      !(relation.kind === 'owned' && row.dirty.includes(relation.targetField));
    const others = this.unnamed.get(list)!.filter(stays);
    return [...new Set(relation.many ? [...others, ...named] : [...named, ...others])];
  }

  /** How many rows the write adds to a list, less those that it takes out. */
  growthOf(list: RelationInput): number {
    return this.rowsOf(list).length - this.unnamed.get(list)!.length;
  }

  private attach(parent: Change, above: Change[]): void {
    const lists = this.listsOf(parent);
    if (lists.length === 0 || this.shown.has(parent)) return;
    this.shown.add(parent);
    above.push(parent);
    for (const list of lists) {
      const { relation, tree } = list;
      const rows = this.rowsOf(list);
      const links =
        relation.kind === 'manyToMany'
          ? new Map(list.entries.map((entry) => [entry.change, this.matches.links.get(entry)]))
          : undefined;
      const instances = rows.map((row) => {
        const link = links?.get(row);
        // A shared target has another link under each parent.
        const instance =
          link && !row.operation
            ? instanceOver(row.entity.model, copyValue(row.stored!), row.stored)
            : row.instance;
        if (link) attachRelated(instance, link.entity.name, link.instance);
        return instance;
      });
      const value = relation.many ? instances : (instances[0] ?? null);
      // Among the values, a way back up would send `toJSON()` round in a circle.
      if (rows.some((row) => above.includes(row))) Object.assign(parent.instance, { [relation.name]: value });
      else attachRelated(parent.instance, relation.name, value);
      if (tree) for (const { change } of list.entries) if (change) this.attach(change, above);
    }
    above.pop();
  }
}

/** Whether the entries of a list are all of its rows, and are loaded. */
export function namesAllRows({
  relation,
  parent,
  entries,
  partial,
  unchanged,
  orphans,
  loadedWhere,
  value,
}: RelationInput): boolean {
  if (relation.kind === 'belongsTo') {
    const key = parent.change!.row[relation.sourceField.name];
    return entries[0]?.change !== undefined && !unchanged
      ? true
      : (key ?? null) === null || (value === null && !unchanged && typeMarkers(relation).length > 0);
  }
  return !parent.change!.stored || !(partial || loadedWhere || (orphans === 'keep' && relation.many));
}

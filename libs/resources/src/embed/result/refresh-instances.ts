import { instanceOver, markSaved, valuesOf } from '../../sequelize/instances.js';
import { attachRelated } from '../../sequelize/loaded-relations.js';
import type { Entry } from '../state/entry.js';

/** Brings a saved graph up to date with what was stored, as `instance.save()` does, so that it can be saved again. */
export function refreshInstances(entry: Entry): void {
  const { instance, change, entity } = entry;
  if (!change || !entry.isBound) return;
  if (!instance) entry.instance = instanceOver(entity.model, { ...change.row }, change.row);
  else {
    const values = valuesOf(instance);
    for (const { name } of entity.columns) {
      // What it did not load stays unloaded, unless this write set it.
      if (name in values || !change.stored || change.row[name] !== change.stored[name])
        values[name] = change.row[name];
    }
    markSaved(instance);
  }

  if (entry.link) refreshInstances(entry.link);
  for (const { relation, entries, value, tree } of entry.relations) {
    for (const child of entries) {
      refreshInstances(child);
      if (!tree && child.link) refreshInstances(child.link);
    }
    if (!tree) {
      // It now counts as loaded, so that the next save does not write it again.
      if (instance && relation.kind === 'belongsTo') attachRelated(instance, relation.name, value);
      continue;
    }
    const related = entries.map((child) => child.instance);
    // The caller may hold on to the list, so it is refilled and not replaced.
    if (relation.many && instance) related.forEach((child, index) => ((value as unknown[])[index] = child));
    attachRelated(
      entry.instance!,
      relation.name,
      !relation.many ? (related[0] ?? null) : instance ? value : related,
    );
  }
}

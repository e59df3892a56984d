import type { Call } from '../call.js';

/** The relations that this caller can include, or finds embedded in a row. */
export function describeRelations({ view, endpoint: { reach, tree } }: Call) {
  return view.relations
    .filter(({ property }) => reach.has(property) || tree.has(property))
    .map(({ name, property, relation }) => ({
      key: name,
      label: relation.rules.label ?? name,
      entity: relation.target.name,
      many: relation.many,
      includable: reach.has(property),
      embedded: tree.has(property),
    }));
}

import { Model, type WhereOptions } from 'sequelize';
import type { Relation, Row } from '../catalog/entity.js';
import { byIdentity } from '../collections/by-identity.js';
import { PARTIAL } from '../query/partial.js';
import { liveValue } from '../query/rules/scope-sql.js';
import { narrowsBeyond } from '../sequelize/include-conditions.js';
import { valuesOf } from '../sequelize/instances.js';
import { loadedWith } from '../sequelize/loaded-relations.js';
import { modelFacts } from '../sequelize/models.js';

/** Makes the test of whether a row holds less than all of a relation, whether the reader or Sequelize loaded it. */
export function loadedInPart(relation: Relation): (row: object, related: unknown, call: object) => boolean {
  // The instances of one query share their include.
  const verdictsOf = byIdentity(() => new Map<WhereOptions, boolean>());
  const isFiltered = (where: WhereOptions, call: object) => {
    const verdicts = verdictsOf(call);
    if (!verdicts.has(where))
      verdicts.set(where, narrowsBeyond(relation.target.model, where, standingConditions(relation)));
    return verdicts.get(where)!;
  };
  return (row, related, call) => {
    if (((row as Row)[PARTIAL] as string[] | undefined)?.includes(relation.name)) return true;
    if (!(row instanceof Model)) return false;
    const { where, incomplete } = loadedWith(row, relation.name);
    return incomplete || (where !== undefined && isFiltered(where, call)) || isOutOfOrder(relation, related);
  };
}

/** What hides rows from a write too, and so cuts nothing short. */
function standingConditions(relation: Relation): (WhereOptions | undefined)[] {
  const { target } = relation;
  return [
    modelFacts(target.model).defaultScope.where,
    relation.kind === 'custom' ? undefined : relation.scope?.where,
    target.deletedAt && { [target.deletedAt.name]: liveValue(target) },
  ];
}

/** Sequelize knows nothing of positions, so a list that it loaded is in their order only when it was sorted so. */
function isOutOfOrder(relation: Relation, related: unknown): boolean {
  if (relation.kind === 'custom' || !relation.position || !Array.isArray(related)) return false;
  const { name } = relation.position;
  const valueIn = (holder: unknown, key: string) =>
    holder instanceof Model ? valuesOf(holder)[key] : undefined;
  const positions = related.map((row: unknown) => {
    const holder = relation.kind === 'manyToMany' ? valueIn(row, relation.through.entity.name) : row;
    const position = valueIn(holder, name);
    return position === null ? Infinity : Number(position);
  });
  return positions.some((position, index) => position < positions[index - 1]!);
}

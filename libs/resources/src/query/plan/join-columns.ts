import type { Entity, ManyToManyRelation, OwnedRelation, Relation } from '../../catalog/entity.js';
import type { Condition } from '../filter/condition.js';

/** The links of a many-to-many as a list of their own, under its name and its rules. */
interface Links extends OwnedRelation {
  readonly of: ManyToManyRelation;
}

/** The join entity that `name` stands for after `via`. As in a row, there is none unless links have columns of their own. */
export function linkNamed(via: Relation | undefined, name: string | undefined): Entity | undefined {
  if (via?.kind !== 'manyToMany') return undefined;
  const { entity, hasPayload } = via.through;
  return hasPayload && entity.name === name ? entity : undefined;
}

export function linksOf(relation: ManyToManyRelation): Links {
  const { entity, toSource, scope } = relation.through;
  return { ...relation, kind: 'owned', target: entity, targetField: toSource, scope, of: relation };
}

/** The many-to-many whose links these are, or else the relation itself. */
export function declaredRelation(relation: Relation | Links): Relation {
  return 'of' in relation ? relation.of : relation;
}

/** A link counts only if the caller can see its target, and that meets `condition`. */
export function leadsTo(relation: ManyToManyRelation, condition: Condition): Condition {
  const { entity, toTarget } = relation.through;
  const target: Relation = {
    ...relation,
    kind: 'belongsTo',
    source: entity,
    sourceField: toTarget,
    many: false,
  };
  return { kind: 'exists', relation: target, condition };
}

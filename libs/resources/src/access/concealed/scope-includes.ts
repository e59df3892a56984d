import type { FindOptions, IncludeOptions } from 'sequelize';
import type { Entity, Field } from '../../catalog/entity.js';
import { modelFacts } from '../../sequelize/models.js';
import { concealedByList } from './concealed.js';

/**
 * A default scope can include a relation with some of its attributes only. What a caller may read does not depend on
 * the way there, so that is not followed, and the others are named unless their own entity hides them.
 */
export function warningOfScopeIncludes(
  entity: Entity,
  isReadable: (entity: Entity, field: Field) => boolean,
): string | undefined {
  const shown = leftOutBy(entity, modelFacts(entity.model).defaultScope).flatMap(([target, name]) =>
    isReadable(target, target.fields.get(name)!) ? `${target.name}.${name}` : [],
  );
  if (shown.length === 0) return undefined;
  const problem = `An include in the default scope of ${entity.name} leaves out ${shown.join(', ')}, which callers can still read.`;
  return `${problem} Mark each with @Field({ hidden: true }), or with \`hidden: false\` if it is no secret.`;
}

function leftOutBy(entity: Entity, { include }: Pick<FindOptions, 'include'>): [Entity, string][] {
  return ([include ?? []].flat() as IncludeOptions[]).flatMap((entry) => {
    const target = targetOf(entity, entry);
    if (!target || typeof entry !== 'object') return [];
    // An empty list is how a scope joins a table only to filter by it.
    const isJoin = Array.isArray(entry.attributes) && entry.attributes.length === 0;
    const names = isJoin ? [] : concealedByList(target, entry.attributes);
    return [...names.map((name): [Entity, string] => [target, name]), ...leftOutBy(target, entry)];
  });
}

function targetOf({ relations }: Entity, { as, association, model }: IncludeOptions): Entity | undefined {
  const name = as ?? (typeof association === 'object' ? association.as : association);
  if (name !== undefined) return relations.get(name)?.target;
  return [...relations.values()].find(({ target }) => target.name === model?.name)?.target;
}

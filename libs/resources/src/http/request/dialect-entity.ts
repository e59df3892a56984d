import type { Field } from '../../catalog/entity.js';
import type { Target } from '../../operations/operation.js';
import { NameResolver } from '../../query/filter/name-resolver.js';
import type { DialectEntity } from '../dialects/query-dialect.js';

/** The entity of a route's rows, as a grammar is shown it. */
export function dialectEntity({ caller, endpoint: { entity, reach, address } }: Target): DialectEntity {
  return describe(NameResolver.root(caller, entity, reach), address);
}

function describe(resolver: NameResolver, key: readonly Field[]): DialectEntity {
  const { entity, view } = resolver;
  return {
    name: entity.name,
    key: key.map((field) => view.of(field).name),
    has: (name) => resolver.find(name) !== undefined,
    fields: () => [...view.fields.map(({ name }) => name), ...Object.keys(view.schema.computed ?? {})],
    relations: () =>
      view.relations
        .filter(({ name }) => resolver.find(name))
        .map(({ name, relation }) => ({
          name,
          entity: describe(resolver.into(relation, '/include'), relation.target.key),
        })),
  };
}

import type { RelationTree } from '../../catalog/entity.js';
import { readsManyRows, takenParts } from '../../operations/check-query.js';
import { changesStoredRows } from '../../operations/preconditions.js';
import type { Endpoint, Resource } from '../../operations/resource/describe-resource.js';
import type { Route } from '../boot/route-table.js';
import { countParameter } from '../dialects/count.js';
import { native } from '../dialects/native.js';
import type { DialectParameter } from '../dialects/query-dialect.js';
import type { EntitySchemas } from './entity-schemas.js';
import { type JsonSchema, listOf, typeSchema } from './json-schema.js';
import type { Parameter } from './swagger-metadata.js';

const text = { type: 'string' };

/** The part of a query that a parameter of a built-in grammar stands for, where their names differ. */
const partOf: Readonly<Record<string, string>> = {
  q: 'search',
  Range: 'limit',
  range: 'limit',
  $sort: 'sort',
  order: 'sort',
  order_by: 'sort',
  embed: 'include',
};
const parts = [
  'fields',
  'include',
  'counts',
  'aggregates',
  'search',
  'sort',
  'limit',
  'offset',
  'cursor',
  'count',
];

const totals: DialectParameter[] = [
  {
    name: 'aggregates',
    description:
      'What to work out, by name, as JSON or in brackets: `{"orders":{"count":true},"revenue":{"sum":"total"}}`. ' +
      'Each is `count`, `countDistinct`, `sum`, `avg`, `min` or `max`, and may have a `filter`. ' +
      'A join column is named through its join entity: `tags.PostTag.weight`.',
  },
  {
    name: 'groupBy',
    description:
      'What to group by, by name, as JSON or in brackets: `{"month":{"field":"createdAt","by":"month"}}`. ' +
      'A list of fields works too, and a path may go through a many-to-many. Without it there is one row.',
  },
  { name: 'having', description: 'A filter on the names of the groups and the aggregates.' },
];

export interface Described {
  readonly resource: Resource;
  readonly route: Route;
  readonly endpoint: Endpoint;
  readonly schemas: EntitySchemas;
  readonly isSearchable: boolean;
}

export function routeParameters(described: Described): Parameter[] {
  return [...keyParameters(described), ...queryParameters(described), ...conditions(described)];
}

export function takesIfMatch({ entity, requireIfMatch }: Resource, route: Route): boolean {
  return changesStoredRows(route) && (requireIfMatch || Boolean(entity.version && route.keys[0]));
}

function conditions({ resource, route }: Described): Parameter[] {
  if (!takesIfMatch(resource, route)) return [];
  const description = route.keys[0]
    ? `The ETag of the ${resource.entity.name}, to write only if it has not changed.`
    : '`*`, to confirm that no versions are compared.';
  return [{ in: 'header', name: 'If-Match', required: resource.requireIfMatch, description, schema: text }];
}

function keyParameters({ resource, route: { keys, path }, endpoint: { relations } }: Described): Parameter[] {
  const entities = [resource.entity, ...relations.map(({ target }) => target)];
  const ofKeys = keys.flatMap((place, level): Parameter | [] => {
    if (!place) return [];
    const { name } = entities[level]!;
    const key = level === 0 && resource.address ? [resource.address] : entities[level]!.key;
    const schema =
      key.length === 1
        ? typeSchema(key[0]!.type)
        : { ...listOf(text), minItems: key.length, maxItems: key.length };
    const description = `The key of the ${name}${key.length > 1 ? ': its parts in order' : ''}.`;
    return { in: 'path', name: place.parameter, required: true, description, schema };
  });
  // The path of a `@ListRoute` may have parameters of its own.
  const others = keys.length > 0 ? [] : (path.match(/(?<=:)\w+/g) ?? []);
  return [
    ...ofKeys,
    ...others.map((name): Parameter => ({ in: 'path', name, required: true, schema: text })),
  ];
}

function queryParameters({ resource, route, endpoint, schemas, isSearchable }: Described): Parameter[] {
  const { dialect } = route.style;
  const paths = pathsIn(schemas, endpoint.reach);
  const takes = takenParts(route, endpoint);
  const isAggregate = route.name === 'aggregate';
  const applies = ({ name, onRows }: DialectParameter) => {
    const part = partOf[name] ?? name;
    if (dialect.parameters === native.parameters) {
      if (part === 'search' && !isSearchable) return false;
      if (part === 'deleted') return takes(part);
      if (['include', 'counts', 'aggregates'].includes(part) && paths.length === 0) return false;
    }
    if (!readsManyRows(route)) return Boolean(onRows) && route.verb !== 'DELETE';
    return !(isAggregate && part === 'aggregates') && (!parts.includes(part) || takes(part));
  };
  return [...(isAggregate ? totals : []), ...(dialect.parameters ?? []).filter(applies)].map((parameter) => {
    const { name, description, type, in: place } = parameter;
    return {
      in: place ?? 'query',
      name,
      required: name === 'filter' && route.verb !== 'GET' && readsManyRows(route),
      description: name === 'include' ? `${description} Any of: ${paths.join(', ')}.` : description,
      ...(type === 'names' && { style: 'form', explode: false }),
      schema: schemaOf(parameter, resource),
    };
  });
}

function schemaOf(parameter: DialectParameter, { pageSize }: Resource): JsonSchema {
  const { name, type = 'string' } = parameter;
  if (parameter === countParameter) return { oneOf: [{ type: 'boolean' }, { type, enum: ['estimated'] }] };
  if (type === 'names') return listOf(text);
  return { type, ...(name === 'limit' && { minimum: 0, maximum: pageSize.max }) };
}

/** A recursive relation is listed once. */
function pathsIn(schemas: EntitySchemas, tree: RelationTree, above: readonly RelationTree[] = []): string[] {
  if (above.includes(tree)) return [];
  return [...tree.values()].flatMap(({ relation, children }) => {
    const { name, readable } = schemas.view(relation.source).byProperty.get(relation.name)!;
    return readable
      ? [name, ...pathsIn(schemas, children, [...above, tree]).map((path) => `${name}.${path}`)]
      : [];
  });
}

import type { Row } from '../../catalog/entity.js';
import { unknownName } from '../../errors/suggest.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { isRecord } from '../../sql/values/misfit.js';
import { whereToFilter } from './dollar-operators.js';
import { native } from './native.js';
import { allOf, badParameter, json, refuseUnknown, single } from './parameters.js';
import type { DialectEntity, DialectQuery, QueryDialect } from './query-dialect.js';

const levelParts = ['attributes', 'where', 'include', 'order', 'limit'];

/** The grammar of serve-sequelize: Sequelize's find options as JSON. */
export const params: QueryDialect = {
  parse({ params: given, entity }) {
    refuseUnknown(given.keys(), ['params', 'limit', 'offset']);
    const options = objectOf(json(given, 'params') ?? {}, [...levelParts, 'offset']);
    // The `Link` header pages with the two plain parameters.
    return {
      ...levelQuery(options, entity),
      limit: single(given, 'limit') ?? options.limit,
      offset: single(given, 'offset') ?? options.offset,
    };
  },

  parameters: [
    {
      name: 'params',
      onRows: true,
      description:
        'JSON with `attributes`, `where`, `order` and `include`, whose entries name a `resource` and nest.',
    },
    ...native.parameters.filter(({ name }) => name === 'limit' || name === 'offset'),
  ],
};

function levelQuery(
  { attributes, where, include = [], order, limit }: Row,
  entity: DialectEntity,
): DialectQuery {
  const filters = where === undefined ? [] : [whereToFilter(where)];
  const includes = [include].flat().map((entry) => {
    const options = objectOf(entry, [...levelParts, 'resource', 'as', 'required']);
    const relation = relationOf(entity, options);
    const query = levelQuery(options, relation.entity);
    if (options.required === true) filters.push({ [relation.name]: query.filter ?? {} });
    return { [relation.name]: query };
  });
  return {
    fields: attributes,
    filter: allOf(filters),
    include: includes.length > 0 ? includes : undefined,
    sort: order === undefined ? undefined : [order].flat().map(sortTerm),
    limit,
  };
}

function relationOf(entity: DialectEntity, { resource, as }: Row) {
  const wanted = as ?? resource;
  if (typeof wanted !== 'string') throw badParameter('params', 'An include needs the name of a `resource`.');
  const relations = entity.relations();
  const nameOf = (relation: (typeof relations)[number]) => (as ? relation.name : relation.entity.name);
  const [relation, ...others] = relations.filter((candidate) => nameOf(candidate) === wanted);
  if (!relation)
    throw invalidQuery('/include', unknownName('resource', wanted, relations.map(nameOf)), 'unknown_field');
  if (others.length > 0)
    throw badParameter('params', `${entity.name} has several relations to ${wanted}. Name one with \`as\`.`);
  return relation;
}

function sortTerm(entry: unknown): unknown {
  const [field, direction = 'asc'] = [entry].flat();
  return { field, direction: typeof direction === 'string' ? direction.toLowerCase() : direction };
}

function objectOf(value: unknown, parts: readonly string[]): Row {
  if (!isRecord(value)) throw badParameter('params', 'Expected an object of find options.');
  refuseUnknown(Object.keys(value), parts);
  return value;
}

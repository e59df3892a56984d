import type { Row } from '../../catalog/entity.js';
import { unknownName } from '../../errors/suggest.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { namesIn } from '../../query/plan/query-parts.js';
import { isRecord } from '../../sql/values/misfit.js';
import { countParameter, parseCount } from './count.js';
import { whereToFilter } from './dollar-operators.js';
import { native } from './native.js';
import { allOf, badParameter, json, names, refuseUnknown, single } from './parameters.js';
import type { DialectEntity, DialectQuery, QueryDialect } from './query-dialect.js';

const levelParts = ['attributes', 'where', 'include', 'order', 'limit'];

/** The grammar of serve-sequelize: Sequelize's find options as JSON. */
export const params: QueryDialect = {
  parse({ params: given, entity }) {
    refuseUnknown(given.keys(), ['params', 'order', 'limit', 'offset', 'count']);
    const options = objectOf(json(given, 'params') ?? {}, [...levelParts, 'offset']);
    const { required, ...query } = levelQuery(options, entity);
    // The `Link` header pages with the two plain parameters.
    return {
      ...query,
      require: allOf(required),
      sort: names(given, 'order') ?? query.sort,
      limit: single(given, 'limit') ?? options.limit,
      offset: single(given, 'offset') ?? options.offset,
      ...parseCount(given),
    };
  },

  parameters: [
    {
      name: 'params',
      onRows: true,
      description:
        'JSON with `attributes`, `where`, `order` and `include`, whose entries name a `resource` and nest.',
    },
    {
      name: 'order',
      type: 'names',
      description: 'The fields to sort by, with `-` before one for descending.',
    },
    ...native.parameters.filter(({ name }) => name === 'limit' || name === 'offset'),
    countParameter,
  ],
};

/** `required` holds what the required includes ask of their parent. */
function levelQuery(
  { attributes, where, include = [], order, limit }: Row,
  entity: DialectEntity,
): DialectQuery & { readonly required: readonly unknown[] } {
  const required: unknown[] = [];
  const includes = [include].flat().map((entry) => {
    const options = objectOf(entry, [...levelParts, 'resource', 'as', 'required']);
    const relation = relationOf(entity, options);
    const { required: beneath, ...query } = levelQuery(options, relation.entity);
    const filter = allOf([...(query.filter === undefined ? [] : [query.filter]), ...beneath]);
    if (options.required === true) required.push({ [relation.name]: filter ?? {} });
    return { [relation.name]: { ...query, filter } };
  });
  return {
    fields: isRecord(attributes) ? chosenFields(entity, attributes) : attributes,
    filter: where === undefined ? undefined : whereToFilter(where),
    required,
    include: includes.length > 0 ? includes : undefined,
    sort: order === undefined ? undefined : [order].flat().map(sortTerm),
    limit,
  };
}

/** In serve-sequelize `include` is the whole list, and not an addition to it as in Sequelize. */
function chosenFields(entity: DialectEntity, attributes: Row): string[] {
  const { include = entity.fields(), exclude } = objectOf(attributes, ['include', 'exclude']);
  const excluded = namesIn(exclude, '/params');
  const fields = namesIn(include, '/params').filter((name) => !excluded.includes(name));
  // No fields at all would be read as every field.
  if (fields.length === 0) throw badParameter('params', `\`attributes\` leaves no field of ${entity.name}.`);
  return fields;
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

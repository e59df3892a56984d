import fc from 'fast-check';
import {
  brackets,
  encode,
  few,
  mostly,
  nameOr,
  oddName,
  oddValue,
  oneOf,
  queryString,
  resources,
  someOf,
  text,
  valueOr,
  valuesOf,
} from './values.js';

const amount = valueOr(fc.integer({ min: 1, max: 3 }));

/** `[field, operator, operand]`, in a grammar's own operators. */
function comparison(fields, { any, texts, lists = [] }) {
  return fc.oneof(
    ...Object.entries(fields).map(([field, type]) => {
      const value = valueOr(valuesOf[type]);
      const single = fc.tuple(nameOr(oneOf(...any, ...(type === 'text' ? texts : []))), value);
      const listed = lists.map((operator) => fc.tuple(oneOf(operator), few(value, 2, 2)));
      return fc
        .tuple(nameOr(oneOf(field)), fc.oneof(single, single, single, ...listed))
        .map(([name, test]) => [name, ...test]);
    }),
  );
}

const asObject = ([field, operator, operand]) => ({ [field]: { [operator]: operand } });

/** Conditions under `and`, `or` and `not`, each written after `prefix`. */
function logic(leaf, prefix = '') {
  const around = (inner) =>
    fc.oneof(
      fc.tuple(oneOf('and', 'or'), few(inner, 2)).map(([name, members]) => ({ [prefix + name]: members })),
      inner.map((member) => ({ [`${prefix}not`]: member })),
    );
  return valueOr(fc.oneof(leaf, leaf, around(leaf), around(around(leaf))));
}

const nativeOperators = {
  any: ['eq', 'ne', 'gt', 'lte'],
  texts: ['like', 'ilike', 'contains', 'startsWith', 'endsWith'],
  lists: ['in', 'nin', 'between'],
};
const dollarOperators = {
  any: ['$eq', '$ne', '$gte', '$lt'],
  texts: ['$like', '$notILike', '$substring'],
  lists: ['$in', '$notIn', '$notBetween'],
};

function nativeFilter({ fields, related, lists = {} }) {
  const leaf = (names) => comparison(names, nativeOperators).map(asObject);
  const quantified = Object.entries(lists).flatMap(([name, inner]) => [
    fc.tuple(oneOf('some', 'every', 'none'), leaf(inner)).map((parts) => asObject([name, ...parts])),
    amount.map((gte) => ({ [name]: { count: { gte } } })),
  ]);
  return logic(fc.oneof({ weight: 4, arbitrary: leaf({ ...fields, ...related }) }, ...quantified));
}

const nameIn = (members) => nameOr(oneOf(...Object.keys(members)));
const joined = (member) => few(member, 2).map((members) => members.join());
const sortOf = ({ fields }) =>
  joined(fc.tuple(oneOf('', '-', ' '), nameIn(fields)).map((parts) => parts.join('')));

/** Each grammar, from a resource to the pairs of a query string. */
const grammars = {
  native(resource) {
    const { fields, relations, lists } = resource;
    const nested = Object.entries(lists ?? {}).map(([name, inner]) =>
      someOf({ filter: nativeFilter({ fields: inner }), limit: amount, sort: valueOr(oneOf(['-id'])) }).map(
        (query) => ({ [name]: query }),
      ),
    );
    const parts = someOf({
      filter: nativeFilter(resource),
      fields: joined(nameIn(fields)),
      sort: sortOf(resource),
      limit: amount,
      offset: amount,
      ...(relations && { include: fc.oneof(joined(nameIn(relations)), ...nested), counts: nameIn(lists) }),
    });
    return fc
      .tuple(parts, fc.boolean())
      .map(([query, inBrackets]) =>
        Object.entries(query).flatMap((pair) =>
          inBrackets && pair[0] === 'filter' ? brackets(...pair) : [pair],
        ),
      );
  },

  restful: (resource) =>
    fc
      .tuple(
        logic(comparison(resource.fields, dollarOperators).map(asObject), '$'),
        someOf({ $sort: sortOf(resource) }),
      )
      .map(([where, sort]) =>
        Object.entries({ ...(typeof where === 'object' ? where : { id: where }), ...sort }),
      ),

  params({ fields, relations }) {
    const where = (names) => logic(comparison(names, dollarOperators).map(asObject), '$');
    const include = someOf(
      {
        resource: valueOr(oneOf('', ...Object.values(relations ?? {})).filter((name) => name || !relations)),
        where: where({ id: 'id' }),
        required: valueOr(fc.boolean()),
      },
      ['resource'],
    );
    return someOf({
      attributes: valueOr(few(nameIn(fields))),
      where: where(fields),
      order: valueOr(few(fc.tuple(nameIn(fields), valueOr(oneOf('ASC', 'desc'))), 1)),
      limit: amount,
      ...(relations && { include: valueOr(few(include, 1)) }),
    }).map((options) => [['params', options]]);
  },

  modeler({ fields }) {
    const operators = { any: ['eq', '<', '>eq', '<>'], texts: ['contains', '!startsWith', 'endWith'] };
    const term = fc
      .tuple(comparison(fields, operators), nameOr(oneOf('and', 'or', '', '')))
      .map(([[field, operator, value], joint]) => [joint ? `${field}(${joint},${operator})` : field, value]);
    const options = someOf({
      fields: joined(nameIn(fields)),
      order_by: fc
        .tuple(nameIn(fields), nameOr(oneOf('asc', 'desc')))
        .map(([name, way]) => `${name}(${way})`),
      limit: amount,
      offset: amount,
      exclusive: valueOr(fc.boolean()),
    });
    return fc.tuple(few(term, 2), options).map(([terms, others]) => [...terms, ...Object.entries(others)]);
  },

  'react-admin'({ fields, lists }) {
    const condition = comparison(fields, { any: ['', '_gte', '_neq'], texts: ['_q'], lists: [''] });
    return someOf({
      filter: valueOr(
        few(condition, 2).map((all) =>
          Object.fromEntries(all.map(([name, suffix, value]) => [name + suffix, value])),
        ),
      ),
      sort: valueOr(fc.tuple(valueOr(nameIn({ ...fields, id: 'id' })), valueOr(oneOf('ASC', 'DESC')))),
      range: valueOr(fc.tuple(valueOr(oneOf(0, 1)), amount)),
      ...(lists && { embed: valueOr(few(nameIn(lists), 1)) }),
    }).map(Object.entries);
  },
};

export const grammarNames = Object.keys(grammars);

const strayPair = fc.tuple(oddName, oddValue).map((pair) => `&${queryString([pair])}`);
const strayText = oneOf(
  '&',
  '&=',
  '&%',
  '&%ff=%c0%80',
  '&filter[',
  '&filter[]=1',
  '&filter[or][99999]=1',
  '#x',
);

export function listRequests(grammar) {
  const prefix = { native: '', 'react-admin': '/admin' }[grammar] ?? `/${grammar}`;
  return fc.oneof(
    ...Object.entries(resources).map(([name, resource]) =>
      fc
        .tuple(
          mostly(oneOf(''), oneOf('/meta', '/1')),
          grammars[grammar](resource),
          mostly(oneOf(''), fc.oneof(strayPair, strayText)),
        )
        .map(([tail, pairs, stray]) => ({ path: `${prefix}/${name}${tail}?${queryString(pairs)}${stray}` })),
    ),
  );
}

export const key = mostly(
  oneOf('1', '2', '3'),
  fc.oneof(oddValue.map(encode), oneOf('1,1', '%', '%ff', '..', '1#x')),
  8,
);

export const keyRequests = fc
  .tuple(
    oneOf('GET', 'HEAD'),
    oneOf(
      '/orders/:',
      '/orders/:/items',
      '/orders/:/items/:',
      '/orders/:/customer',
      '/customers/:/orders?include=items',
      '/products/:/tags/:',
      '/product-tags/:,:',
      '/parcels/:',
      '/sales-summary/:',
    ),
    few(key, 2, 2),
  )
  .map(([method, route, [...keys]]) => ({ method, path: route.replace(/:/g, () => keys.pop()) }));

const words = few(
  valueOr(fc.oneof(text, oneOf('kettle', 'cafe', 'or', '-tea', '"steel', 'price:>=7', 'order:!name'))),
  4,
).map((parts) => parts.map((part) => (typeof part === 'string' ? part : JSON.stringify(part))).join(' '));

export const searchRequests = fc.oneof(
  fc
    .tuple(words, someOf({ sort: sortOf(resources.products), limit: amount, include: oneOf('tags') }))
    .map(([q, others]) => ({ path: `/products?${queryString(Object.entries({ q, ...others }))}` })),
  valueOr(words).map((q) => ({ path: `/admin/products?filter=${encode({ q })}` })),
);

/** What a header can carry. */
export const headerText = oddValue.map((value) =>
  JSON.stringify(value)
    .slice(1, 200)
    .replace(/[^ -~]/g, 'é'),
);

export const rangeRequests = fc
  .tuple(
    oneOf('/orders', '/restful/products', '/orders/1/items'),
    mostly(oneOf('items=', 'Items = '), oneOf('', 'bytes=', '=')),
    mostly(oneOf('0', '1', ' 2'), fc.oneof(headerText, oneOf('', '9'.repeat(15), '9'.repeat(30))), 5),
    mostly(oneOf('2', '24', ''), fc.oneof(headerText, oneOf('1000', '9'.repeat(15), '3,5-6')), 5),
  )
  .map(([path, unit, first, last]) => ({ path, headers: { range: `${unit}${first}-${last}` } }));

const repacked = (change) => (cursor) => {
  const parts = JSON.parse(Buffer.from(cursor, 'base64url').toString());
  return Buffer.from(JSON.stringify(change(parts))).toString('base64url');
};

/** A first page, and what to make of the cursor that it gives. */
export const cursorWalks = fc.record({
  path: fc.oneof(
    ...Object.entries(resources).map(([name, { fields }]) =>
      fc
        .tuple(oneOf('', '-'), oneOf(...Object.keys(fields)))
        .map((sort) => `/${name}?limit=1&sort=${sort.join('')}&cursor=`),
    ),
  ),
  direction: oneOf('', '~'),
  change: fc.oneof(
    oneOf((cursor) => cursor),
    fc.tuple(fc.nat(60), text).map(
      ([at, inserted]) =>
        (cursor) =>
          cursor.slice(0, at) + inserted[0] + cursor.slice(at + 1),
    ),
    fc.tuple(fc.nat(3), oddValue).map(([at, value]) => repacked((parts) => parts.toSpliced(at, 1, value))),
    fc.oneof(oddValue, ...Object.values(valuesOf)).map((value) => repacked((parts) => parts.with(2, value))),
  ),
});

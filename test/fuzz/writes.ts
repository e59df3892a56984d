import fc from 'fast-check';
import { headerText, key } from './reads.js';
import {
  brackets,
  few,
  mostly,
  oddName,
  oddValue,
  oneOf,
  queryString,
  someOf,
  text,
  valueOr,
  valuesOf,
} from './values.js';

const { id, decimal, status, email } = valuesOf;

function document(members, required = []) {
  const parts = Object.entries(members).map(([name, value]) => [name, valueOr(value, 25)]);
  const stray = mostly(
    oneOf({}),
    fc.tuple(oddName, oddValue).map(([name, value]) => ({ [name]: value })),
    25,
  );
  return fc
    .tuple(someOf(Object.fromEntries(parts), required), stray)
    .map(([known, other]) => ({ ...known, ...other }));
}

const listOf = (member) => few(valueOr(member, 25), 3, 0);
const named = document({ name: valuesOf.text }, ['name']);
const pointer = fc.oneof(id, document({ id }, ['id']));
const item = document({ quantity: id, product: pointer, department: named }, ['quantity', 'product']);
const items = listOf(mostly(item, document({ id, quantity: id }, ['id'])));
const order = document({ customerId: id.filter((value) => Number(value) < 3), status, note: text, items }, [
  'customerId',
]);
const product = document(
  { name: text, price: decimal, description: text, cost: decimal, tags: listOf(fc.oneof(named, pointer)) },
  ['name', 'price'],
);
const parcelParts = {
  token: valuesOf.uuid,
  fragile: valuesOf.boolean,
  weight: decimal,
  serial: id,
  due: valuesOf.day,
  sentAt: valuesOf.moment,
  labels: valuesOf.list,
  details: valueOr(valuesOf.json, 2),
};
const nothing = oneOf(undefined);

const routes = [
  ['POST', '/orders', fc.oneof(order, few(order))],
  ['POST', '/admin/products', product],
  ['POST', '/products', fc.oneof(product, few(product))],
  ['POST', '/customers', document({ name: text, email }, ['name', 'email'])],
  ['POST', '/parcels', document({ code: text, ...parcelParts }, ['code'])],
  ['PATCH', '/parcels/:', document(parcelParts)],
  ['PATCH', '/orders/:', order],
  ['PUT', '/modeler/products/:', product],
  ['POST', '/orders/:/items', fc.oneof(item, few(item))],
  ['PATCH', '/orders/:/items/:', item],
  ['PUT', '/orders/:/customer', pointer],
  ['POST', '/products/:/tags', named],
  ['PUT', '/products/:/tags', listOf(pointer)],
  ['PUT', '/products/:/tags/:', nothing],
  ['DELETE', '/products/:/tags/:', nothing],
  ['DELETE', '/customers/:', nothing],
];

const encodings = {
  JSON: ['application/json', (body) => JSON.stringify(body)],
  form: ['application/x-www-form-urlencoded', (body) => queryString(brackets('', body))],
};

export function writeRequests(encoding) {
  const [type, stringify] = encodings[encoding];
  return fc.oneof(
    ...routes.map(([method, route, body]) =>
      fc
        .tuple(
          few(key, 2, 2),
          valueOr(body, 25),
          mostly(oneOf(''), oneOf('\uFEFF')),
          mostly(oneOf(''), oneOf('?fields=id', '?include=x', '?limit=1')),
        )
        .map(([[...keys], value, bom, query]) => ({
          method,
          path: route.replace(/:/g, () => keys.pop()) + query,
          ...(value !== undefined && { headers: { 'content-type': type }, body: bom + stringify(value) }),
        })),
    ),
  );
}

/** What to make of the current ETag before it is sent as `If-Match`. */
export const conditions = fc.oneof(
  oneOf(
    (tag) => tag,
    (tag) => `W/${tag}`,
    (tag) => `"0", ${tag}`,
    () => '*',
  ),
  fc.oneof(headerText, oneOf('', ',', '"-1"', `"${'9'.repeat(30)}"`, '"2147483648"')).map((odd) => () => odd),
  headerText.map((odd) => (tag) => `${odd},${tag}`),
);

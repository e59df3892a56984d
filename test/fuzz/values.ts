import fc from 'fast-check';

/** Stands in generated text and names. A statement that holds it was built from what a caller sent. */
export const MARKER = 'zqmark';

export const oneOf = (...values) => fc.constantFrom(...values);

/** Input that is wrong everywhere is refused at its first part, so each part is wrong only now and then. */
export const mostly = (usual, rare, odds = 14) =>
  fc.oneof({ weight: odds, arbitrary: usual }, { weight: 1, arbitrary: rare });

export const few = (member, maxLength = 3, minLength = 1) => fc.array(member, { minLength, maxLength });

/** Each part is there about half of the time. */
export const someOf = (parts, requiredKeys = []) =>
  fc
    .record(
      Object.fromEntries(
        Object.entries(parts).map(([name, part]) => [
          name,
          requiredKeys.includes(name) ? part : fc.option(part, { nil: undefined, freq: 2 }),
        ]),
      ),
    )
    .map((record) => Object.fromEntries(Object.entries(record).filter(([, part]) => part !== undefined)));

const punctuation = oneOf(
  ...`' " \\ % _ $1 $$ ? :a ; -- /* ) ( , { } [ ] & | ! :* <-> - . # < é 😀`.split(' '),
  ' ',
  '\r\n',
);

/** Valid wherever text is. */
export const text = fc
  .tuple(few(punctuation, 3, 0), few(punctuation, 3, 0))
  .map(([before, after]) => `${before.join('')}${MARKER}${after.join('')}`);

const inherited = oneOf('__proto__', 'constructor', 'prototype', 'toString', 'valueOf', 'length', 'then');

export const oddName = fc.oneof(
  inherited,
  text,
  oneOf('', '.', 'items.', '.id', 'id.id', '__proto__.polluted', 'constructor.prototype.polluted', '0', '\0'),
  oneOf('and', 'not', 'some', 'count', 'items', 'cost', 'version', '$or', '$items.quantity$', 'ProductTag'),
  text.map((name) => `details.${name}`),
);

const oddScalar = fc.oneof(
  text,
  oneOf(
    null,
    true,
    '',
    ' ',
    '\0',
    '\ud800',
    'x'.repeat(300),
    'NaN',
    'Infinity',
    '1,5',
    '0x10',
    '1e999',
    '-0',
  ),
  oneOf(0, -1, 1.5, 2 ** 31, 2 ** 53, 1e308, 5e-324, '9223372036854775808', '1e-99999', '9'.repeat(40)),
  oneOf('03/04/2024', '2024-02-30', '0000-01-01', '+275760-09-13T00:00:00Z', '2024-01-01T00:00:00+99:00'),
);

export const oddValue = fc.oneof(
  oddScalar,
  oddScalar,
  few(fc.oneof(oddScalar, few(oddScalar, 2, 0)), 2, 0),
  fc.tuple(oddName, oddScalar).map(([name, value]) => ({ [name]: value })),
  inherited.map((name) => ({ [name]: { polluted: true, prototype: { polluted: true } } })),
  inherited.map((name) => [{ [name]: 1 }, { [name]: 1 }]),
  oneOf(30, 400).map((depth) => JSON.parse(`${'{"not":'.repeat(depth)}{}${'}'.repeat(depth)}`)),
);

export const valueOr = (usual, odds?) => mostly(usual, oddValue, odds);
export const nameOr = (usual) => mostly(usual, oddName);

const id = fc.integer({ min: 1, max: 3 });

export const valuesOf = {
  id: fc.oneof(id, id.map(String)),
  text: fc.oneof(text, oneOf('tea', 'Kitchen')),
  email: fc.nat().map((number) => `${MARKER}${number}@example.com`),
  decimal: oneOf('9.90', 14, '0', 24.5),
  status: oneOf('open', 'paid', 'shipped'),
  moment: oneOf('2024-03-01T10:00:00Z', '2024-03-01T10:00:00.123456+02:00'),
  day: oneOf('2024-03-02', '1999-12-31'),
  uuid: fc.uuid(),
  boolean: oneOf(true, 'false'),
  list: few(text),
  json: fc.dictionary(text, text, { maxKeys: 2 }),
};

/** What can be filtered and sorted on, by resource. */
export const resources = {
  orders: {
    fields: { id: 'id', status: 'status', note: 'text', createdAt: 'moment', customerId: 'id' },
    relations: { items: 'Item', customer: 'Customer' },
    related: { 'customer.name': 'text', 'customer.id': 'id' },
    lists: { items: { quantity: 'id', 'product.name': 'text' } },
  },
  products: {
    fields: { id: 'id', name: 'text', description: 'text', price: 'decimal', updatedAt: 'moment' },
    relations: { tags: 'Tag' },
    lists: { tags: { name: 'text' } },
  },
  parcels: {
    fields: { code: 'text', token: 'uuid', weight: 'decimal', serial: 'id', due: 'day', sentAt: 'moment' },
    related: { 'details.size': 'id', [`details.${MARKER}'`]: 'text' },
  },
};

/** Percent-encodes, and gives a lone surrogate the bytes that a careless encoder would. */
export const encode = (value) =>
  (typeof value === 'string' ? value : JSON.stringify(value))
    .split(/(\p{Surrogate})/u)
    .map((part, index) => (index % 2 ? '%ED%A0%80' : encodeURIComponent(part)))
    .join('');

/** `{ a: { b: [1] } }` as the pair `['a[b][0]', 1]`. */
export function brackets(name, value) {
  if (typeof value !== 'object' || value === null) return [[name, value ?? '']];
  return Object.entries(value).flatMap(([key, member]) => brackets(name ? `${name}[${key}]` : key, member));
}

export const queryString = (pairs) =>
  pairs.map(([name, value]) => `${encode(name)}=${encode(value)}`).join('&');

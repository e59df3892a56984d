// PostgreSQL is the oracle: two inputs are put into the column by plain SQL, and it says whether they are equal there.
import fc from 'fast-check';
import { Embedded } from 'nestjs-sequelize-resources';
import { DataType as T, HasMany } from 'sequelize-typescript';
import { entity, keyPart, useTables } from '../database/support.js';
import { serverHasIcu } from '../support/database.js';
import { propertyRun } from '../support/property.js';

const one = (...values) => fc.constantFrom(...values);
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));

/** Each gives two values that often lie on either side of what their column tells apart. */
const near = (start, ...ends) =>
  fc.tuple(start, joined(...ends), joined(...ends)).map(([same, a, b]) => [same + a, same + b]);
const any = (value) => fc.tuple(value, value);
const inLists = (pairs) =>
  fc
    .array(pairs, { minLength: 1, maxLength: 2 })
    .map((list) => [0, 1].map((side) => list.map((pair) => pair[side])));

const decimals = near(
  one('1.0', '-1.0', '9.9', '-0.0', '0.0'),
  one('0', '9'),
  one('', '0', '4', '49', '5', '50e0'),
);
const floats = decimals.map((pair) => pair.map(Number));
const hundreds = near(one('1', '-1'), one('4', '5'), one('0', '9.9'));
const reals = any(one(0.1, 0.10000000149, 0.10000001, 16777216, 16777217, 16777218, 0, -0));
const fractions = one('0', '0.0004', '0.4', '0.44', '0.45', '0.5', '0.95', '1');
const moments = near(
  one('2024-01-01T10:00:0', '1999-12-31T23:59:5', '1969-01-01T00:00:0'),
  fractions,
  one('Z'),
);
const days = near(one('2024-01-0'), one('1', '2'), one('T00:00:00Z', 'T23:00:00Z'));
const times = near(one('10:00:0', '23:59:5'), fractions);
const zonedTimes = near(one('10:00:0'), one('0', '0.4', '0.5', '1'), one('+02', '+02:00', '+0200', '+01'));
const intervals = any(
  one(
    ...[
      '1 day',
      '24:00',
      '24 hours',
      'P1D',
      'PT24H',
      '1 day 00:00:00.4',
      '1 day 0.5 s',
      '1d 1s',
      '0.5 days 12 h',
    ],
    ...[
      '1 mon',
      '30 days',
      '1 year',
      '12 months',
      '1.5 years',
      '@ 1 day ago',
      '-1 days',
      '-1 days +00:00:00.5',
      '86400',
    ],
  ),
);
const spaced = near(one('ab', 'é😀'), one('', ' ', '\t', 'c'), one('', ' ', '   '));
const cased = near(one('x'), one('a', 'A', 'é', 'É', 'Σ', 'σ', 'ς'), one('', 'b'));
const uuids = near(one('00000000-0000-4000-8000-00000000000'), one('a', 'A', 'b'));
const documents = any(
  one({ a: 1, b: [{ c: 1, d: 2 }] }, { b: [{ d: 2, c: 1 }], a: 1 }, { a: 1 }, { a: '1' }),
);
const ranges = (...points) => {
  const bound = (...values) => fc.record({ value: one(...values), inclusive: fc.boolean() });
  return any(fc.tuple(bound(points[0], points[1]), bound(points[1], points[2])));
};

const hasIcu = await serverHasIcu();

/** The column's type, the entity's, and values. */
const columns = [
  ['numeric(6,2)', T.DECIMAL(6, 2), decimals],
  ['numeric(6,2)', T.DECIMAL, decimals],
  ['numeric(6,3)', T.DECIMAL(6, 2), decimals],
  ['numeric', T.DECIMAL, decimals],
  ['numeric(6,2)', T.DOUBLE, floats],
  ['numeric(6)', T.DECIMAL, hundreds],
  ['price', T.DECIMAL, decimals],
  ['price', 'price', decimals],
  ['numeric(6,2)[]', T.ARRAY(T.DECIMAL), inLists(decimals)],
  ['price[]', T.ARRAY(T.DECIMAL), inLists(decimals)],
  ['real', T.REAL, reals],
  ['real', T.DOUBLE, reals],
  ['float8', T.REAL, reals],
  ['real[]', T.ARRAY(T.REAL), inLists(reals)],
  ['timestamptz(0)', T.DATE, moments],
  ['timestamp(1)', T.DATE, moments],
  ['timestamptz(0)[]', T.ARRAY(T.DATE), inLists(moments)],
  ['date', T.DATE, days],
  ['time(0)', T.TIME, times],
  ['time(1)', 'TIME(1)', times],
  ['time', T.TIME, times],
  ['timetz(0)', T.TIME, zonedTimes],
  ['interval', 'INTERVAL', intervals],
  ['interval(0)', T.TEXT, intervals],
  ['interval day', 'INTERVAL', intervals],
  ['interval year', 'INTERVAL', intervals],
  ['interval(0)[]', 'INTERVAL[]', inLists(intervals)],
  ['char(3)', T.CHAR(3), spaced],
  ['char(3)', T.STRING, spaced],
  ['char(3)[]', T.ARRAY(T.TEXT), inLists(spaced)],
  ['varchar(3)', T.STRING(3), spaced],
  ['code', T.TEXT, spaced],
  ['citext', T.CITEXT, cased],
  ['citext[]', T.ARRAY(T.TEXT), inLists(cased)],
  ...(hasIcu ? [['text COLLATE loose', T.TEXT, cased]] : []),
  ...(hasIcu ? [['text[] COLLATE loose', T.ARRAY(T.TEXT), inLists(cased)]] : []),
  ['uuid', T.STRING, uuids],
  ['uuid[]', T.ARRAY(T.UUID), inLists(uuids)],
  ['jsonb', T.JSONB, documents],
  ['int4range', T.RANGE(T.INTEGER), ranges(1, 2, 3)],
  ['daterange', T.RANGE(T.DATEONLY), ranges('0001-12-31 BC', '0001-01-01', '0001-01-02')],
  ['numrange', T.RANGE(T.DECIMAL), ranges('1.0', '2', '2.00')],
].map(([column, type, values], index) => {
  const Child = entity(`child${index}`, { value: type });
  const Parent = entity(`parent${index}`, { n: T.INTEGER, value: type }, { version: true });
  HasMany(() => Child, 'parentId')(Parent.prototype, 'children');
  Embedded({ matchBy: ['value'] })(Parent.prototype, 'children');
  const Keyed = entity(`keyed${index}`, { value: keyPart(type), note: T.TEXT });
  const ddl = `CREATE TABLE parent${index} (id serial PRIMARY KEY, version int, n int, value ${column});
    CREATE TABLE child${index} (id serial PRIMARY KEY, "parentId" int, value ${column});
    CREATE TABLE keyed${index} (value ${column} PRIMARY KEY, note text);
    CREATE TABLE oracle${index} (a ${column}, b ${column});`;
  return { column, declared: type.key ?? type, values, index, Parent, Keyed, ddl };
});

const t = useTables({
  entities: columns.flatMap(({ Parent, Keyed }) => [Parent, Keyed]),
  tables: `CREATE EXTENSION citext; CREATE DOMAIN price AS numeric(6,2); CREATE DOMAIN code AS varchar(3);
    ${hasIcu ? `CREATE COLLATION loose (provider = icu, locale = '@colStrength=secondary', deterministic = false);` : ''}
    ${columns.map(({ ddl }) => ddl).join('')}`,
});

const select = async (text, bind?) => (await t.sequelize.query(text, { bind }))[0];

function asParameter(value) {
  const [lower, upper] = Array.isArray(value) ? value : [];
  if (lower?.inclusive === undefined) return value;
  return `${lower.inclusive ? '[' : '('}${lower.value},${upper.value}${upper.inclusive ? ']' : ')'}`;
}

test.each(columns)('$column, declared as $declared', async ({ column, values, index, Parent, Keyed }) => {
  // These equal values are spelt otherwise in the column, which is no reason to write them.
  const isSame = /^num(eric|range)$/.test(column) ? 'a = b' : 'a::text COLLATE "C" = b::text';
  const holds = async (pairs) => {
    const each = (make) => pairs.map(([a, b], n) => make({ n, a, b }));
    await select(`DELETE FROM keyed${index}; DELETE FROM parent${index}`);
    const oracle = await select(
      `INSERT INTO oracle${index} VALUES ${each(({ n }) => `($${2 * n + 1}, $${2 * n + 2})`)}
       RETURNING a = b AS equal, ${isSame} AS same`,
      pairs.flat().map(asParameter),
    );

    const first = await t.embed.insertMany(
      Parent,
      each(({ n, a }) => ({ n, value: a, children: [{ value: a }] })),
    );
    const byOption = await t.embed.upsertMany(
      Parent,
      each(({ n, b }) => ({ n, value: b })),
      { matchBy: ['n', 'value'] },
    );
    const edited = await t.embed.upsertMany(
      Parent,
      each(({ n, b }) => ({ id: first[n].id, value: b })),
    );
    const relisted = await t.embed.upsertMany(
      Parent,
      each(({ n, b }) => ({ id: first[n].id, children: [{ value: b }] })),
    );
    expect(
      each(({ n }) => ({
        isUnchanged: edited[n].version === 0,
        isSameRow: byOption[n].id === first[n].id,
        isSameChild: relisted[n].children[0].id === first[n].children[0].id,
      })),
    ).toEqual(oracle.map(({ equal, same }) => ({ isUnchanged: same, isSameRow: equal, isSameChild: equal })));

    // As keys, the pairs would meet each other, so one of each outcome is tried.
    for (const [equal, [a, b]] of new Map(oracle.map(({ equal }, n) => [equal, pairs[n]]))) {
      await t.embed.insert(Keyed, { value: a });
      const isFound = (await t.query.findOne(Keyed, { value: b })) !== null;
      await t.embed.upsert(Keyed, { value: b, note: 'second' });
      const isOneRow = (await select(`DELETE FROM keyed${index} RETURNING note`)).length === 1;
      expect({ isFound, isOneRow }).toEqual({ isFound: equal, isOneRow: equal });
    }
  };
  const lists = fc.array(values, { minLength: 40, maxLength: 40 });
  await fc.assert(fc.asyncProperty(lists, holds), propertyRun({ seed: 6 + index, numRuns: 1 }));
});

test('an edit is not rounded away by a scale that a migration has widened', async () => {
  const { Parent } = columns[0];
  const { id } = await t.embed.insert(Parent, { value: '1' });
  await t.sql('ALTER TABLE parent0 ALTER value TYPE numeric(8,4)');
  expect((await t.embed.update(Parent, { id, value: '1.004' })).value).toBe('1.0040');
});

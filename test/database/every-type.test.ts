import { runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { literal } from 'sequelize';
import { DataType } from 'sequelize-typescript';
import { propertyRun } from '../support/property.js';
import { entity, useTables } from './support.js';

const { ARRAY, ENUM, RANGE } = DataType;

// For each column: its real type, its declared one, an expression that is of another type where one can be, and values.
const types = {
  big: ['bigint', DataType.BIGINT, '1.5::float8', '9007199254740993', '-9223372036854775808'],
  exact: ['numeric', DataType.DECIMAL, '0.25::real', '0.12345678901234567890123', 'Infinity', 'NaN', '1.500'],
  scaled: ['numeric(6, 2)', DataType.DECIMAL(6, 2), '7', '1234.56', '0'],
  single: ['real', DataType.REAL, '1', '0.1', '-Infinity', '3.4e38'],
  double: ['float8', DataType.DOUBLE, '1.5', '0.30000000000000004', 'NaN', '5e-324'],
  code: ['varchar(40)', DataType.STRING(40), 'md5(1::text)::uuid', `a"b\\c,{d} 'e' $1`, '', 'NULL'],
  padded: ['char(4)', DataType.CHAR(4), '12', 'ab', 'abcd'],
  flag: ['boolean', DataType.BOOLEAN, '1 < 2', 'true', 'false'],
  moment: [
    'timestamptz',
    DataType.DATE,
    `date '2020-01-01'`,
    '2024-03-10 02:30:00.5Z',
    '0044-03-15 12:00Z BC',
    '12345-01-01Z',
    'infinity',
  ],
  local: [
    'timestamp',
    'TIMESTAMP',
    `date '2020-01-01'`,
    '2024-03-10 02:30:00',
    '0987-06-05 04:03:02',
    '0001-01-01 BC',
  ],
  day: [
    'date',
    DataType.DATEONLY,
    `timestamp '2020-01-01 10:00'`,
    '2024-02-29',
    '0044-03-15 BC',
    '12345-01-01',
    '-infinity',
  ],
  clock: ['time', DataType.TIME, `interval '3 hours'`, '23:59:59.123456', '24:00:00'],
  zoned: ['timetz', 'TIMETZ', `'01:00+02'`, '10:00:00+05:30'],
  span: [
    'interval',
    'INTERVAL',
    `time '03:00'`,
    '1 year -2 mons 3 days -04:05:06.000007',
    '0',
    '-00:00:01.5',
  ],
  cash: ['money', 'MONEY', '3', '12.34', '-1000'],
  bits: ['varbit', 'VARBIT', `B'11'`, '0101', ''],
  bytes: ['bytea', DataType.BLOB, `'\\x01'`, '\\x005c22ff', '\\x'],
  document: ['jsonb', DataType.JSONB, `'[1]'::json`, '{"a": [1, null, "x\\"y"]}', '"text"', '[]'],
  markup: ['xml', 'XML', `'<d/>'`, '<a b="c">d</a>'],
  words: ['tsvector', DataType.TSVECTOR, `'x'`, 'a:1 b:2A'],
  address: ['inet', DataType.INET, `'192.0.2.0/24'::cidr`, '192.0.2.1', '2001:db8::1/64'],
  hue: ['hue', ENUM('red', 'dark, "blue"'), `'red'`, 'red', 'dark, "blue"'],
  hues: ['hue[]', ARRAY(ENUM('red', 'dark, "blue"')), `'{red}'`, '{red,"dark, \\"blue\\"",NULL}', '{}'],
  score: ['score', DataType.INTEGER, '2.0', '0', '7'],
  scores: ['score[]', ARRAY(DataType.INTEGER), 'ARRAY[1]', '{1,2}', '{{1,2},{3,NULL}}'],
  word: ['word', DataType.TEXT, '5', 'a', 'b'],
  settings: ['settings', 'settings', `'{}'::jsonb`, '{"a": 1}', '[2]'],
  codes: ['codes', ARRAY(DataType.STRING(3)), `ARRAY['z']`, '{abc,d}', '{}'],
  pair: ['pair', 'pair', `ROW(0, 'z')`, '(1,"a,b")', '(,)'],
  pairs: ['pair[]', 'pair[]', `'{}'`, '{"(1,x)","(2,\\"y z\\")"}'],
  amounts: ['numeric[]', ARRAY(DataType.DECIMAL), 'ARRAY[1]', '{0.12345678901234567890123,1.50}'],
  locals: ['timestamp[]', 'TIMESTAMP[]', `ARRAY[date '2020-01-01']`, '{"2024-03-10 02:30:00",NULL}'],
  spans: ['interval[]', 'INTERVAL[]', `'{}'`, '{"1 day","02:00:00"}'],
  point: ['point', 'POINT', 'point(0, 0)', '(1.5,-2)', '(1e+20,0.1)'],
  points: ['point[]', 'POINT[]', `'{}'`, '{"(1,2)","(3,4)"}'],
  circle: ['circle', 'CIRCLE', `'<(0,0),1>'`, '<(1,2),3.5>'],
  box: ['box', 'BOX', 'point(1, 1)', '(2,2),(0,0)', '(5,5),(3,3)'],
  boxes: ['box[]', 'BOX[]', `'{}'`, '{(2,2),(0,0);(5,5),(3,3)}'],
  line: ['line', 'LINE', `'{1,1,1}'`, '{1,-1,0}'],
  path: ['path', 'PATH', `'((0,0),(1,1))'::polygon`, '[(0,0),(1,1)]', '((0,0),(2,2),(2,0))'],
  polygon: ['polygon', 'POLYGON', `'(1,1),(0,0)'::box`, '((0,0),(2,2),(2,0))'],
  numbers: ['int4range', RANGE(DataType.INTEGER), 'int4range(0, 1)', '[1,5)', 'empty', '(,3)'],
  decimals: ['numrange', 'NUMRANGE', 'numrange(0, 1)', '(1.5,2.50]'],
  moments: ['tstzrange', RANGE(DataType.DATE), `'empty'`, '["2024-01-01Z",infinity)'],
  stay: ['tsrange', 'TSRANGE', `'empty'`, '["2024-03-10 02:30","2024-03-11")', '("2024-01-01",)'],
  stays: ['tsrange[]', 'TSRANGE[]', `'{}'`, '{"[2024-01-01,2024-01-02)"}'],
  many: ['int4multirange', 'INT4MULTIRANGE', `'{}'`, '{[1,3),[5,7)}'],
  letters: ['letters', 'letters', `letters('a', 'b')`, '[a,f)'],
};
const names = Object.keys(types);
const valuesOf = (name) => types[name].slice(3);
const quote = (text) => `'${text.replaceAll("'", "''")}'`;

// Every other column has a default, so that both ways of leaving a value out are taken.
const columns = names.map(
  (name, index) => `"${name}" ${types[name][0]}${index % 2 ? '' : ` DEFAULT (${types[name][2]})`}`,
);
const declared = Object.fromEntries(names.map((name) => [name, types[name][1]]));
const [Sample, Row, Seen] = ['samples', 'rows', 'seen'].map((table) => entity(table, declared));
const count = Math.max(...names.map((name) => valuesOf(name).length));
const sample = (index) => names.map((name) => quote(valuesOf(name)[index % valuesOf(name).length]));

const t = useTables({
  served: [Sample, Row],
  entities: [Seen],
  tables: `
    CREATE TYPE hue AS ENUM ('red', 'dark, "blue"'); CREATE TYPE pair AS (n int, s text);
    CREATE TYPE letters AS RANGE (subtype = text); CREATE DOMAIN score AS int CHECK (VALUE >= 0);
    CREATE DOMAIN word AS text NOT NULL DEFAULT 'w'; CREATE DOMAIN settings AS jsonb; CREATE DOMAIN codes AS varchar(3)[];
    ${['samples', 'rows', 'expected'].map((table) => `CREATE TABLE ${table} (id serial PRIMARY KEY, ${columns});`).join('')}
    CREATE VIEW seen AS SELECT * FROM rows;
    INSERT INTO samples (${names.map((name) => `"${name}"`)}) VALUES ${Array.from({ length: count }, (_, index) => `(${sample(index)})`)}`,
});

// Jest gives tests a copy of `process`, whose TZ has no effect. In this zone, 02:30 on 10 March 2024 does not exist.
const { env } = runInThisContext('process');
const { TZ } = env;
beforeAll(() => void (env.TZ = 'America/New_York'));
afterAll(() => void (TZ === undefined ? delete env.TZ : (env.TZ = TZ)));

const asText = (table) =>
  t.rows(`SELECT ${names.map((name) => `"${name}"::text`)} FROM ${table} ORDER BY id`);
const empty = () => t.sequelize.query('TRUNCATE rows, expected RESTART IDENTITY');

const cell = fc.oneof(
  { weight: 4, arbitrary: fc.nat(count - 1) },
  fc.constantFrom('null', 'default', 'expression', 'absent', 'absent'),
);
const batches = fc.subarray(names, { minLength: 1, maxLength: 6 }).chain((chosen) =>
  fc.array(fc.record(Object.fromEntries(chosen.map((name) => [name, cell]))), {
    minLength: 1,
    maxLength: 4,
  }),
);

const given = (row) =>
  Object.entries(row).filter(
    ([name, choice]) => choice !== 'absent' && !(name === 'word' && choice === 'null'),
  );
const cellSql = (name, choice) =>
  ({ null: 'NULL', default: 'DEFAULT', expression: types[name][2] })[choice] ??
  sample(choice)[names.indexOf(name)];

test.each([
  ['a table', Row],
  ['a view', Seen],
])(
  'a batch through %s stores what its rows would one at a time',
  async (_, model) => {
    const samples = await t.query.find(Sample, { sort: ['id'] });
    const valueOf = (name, choice) =>
      choice === 'null'
        ? null
        : typeof choice === 'number'
          ? samples[choice][name]
          : literal(cellSql(name, choice));
    const document = (row) =>
      Object.fromEntries(given(row).map(([name, choice]) => [name, valueOf(name, choice)]));

    await fc.assert(
      fc.asyncProperty(batches, batches, async (inserted, edited) => {
        await empty();
        const edits = edited.slice(0, inserted.length);
        for (const cells of inserted.map(given)) {
          const list = `(${['id', ...cells.map(([name]) => `"${name}"`)]})`;
          await t.sequelize.query(
            `INSERT INTO expected ${list} VALUES (${['DEFAULT', ...cells.map((one) => cellSql(...one))]})`,
          );
        }
        await t.embed.insertMany(model, inserted.map(document));
        expect(await asText('rows')).toEqual(await asText('expected'));

        for (const [index, cells] of edits.map(given).entries()) {
          const assignments = ['id = id', ...cells.map((one) => `"${one[0]}" = ${cellSql(...one)}`)];
          await t.sequelize.query(`UPDATE expected SET ${assignments} WHERE id = ${index + 1}`);
        }
        // A view has no defaults of its own, so in an update PostgreSQL takes its DEFAULT for null.
        if (model === Seen && edits.some((row) => Object.values(row).includes('default'))) return;
        await t.embed.upsertMany(
          model,
          edits.map((row, index) => ({ ...document(row), id: index + 1 })),
        );
        expect(await asText('rows')).toEqual(await asText('expected'));
      }),
      propertyRun({ seed: 16, numRuns: 40 }),
    );
  },
  600_000,
);

test('an expression that rows share is worked out for each, as the type of its column', async () => {
  await empty();
  const row = { pair: literal(`ROW(1, 'x')`), double: literal('(SELECT random())') };
  await t.embed.insertMany(Row, [row, row]);
  expect(await t.stored('SELECT min(pair::text), count(DISTINCT double)::int FROM rows')).toEqual([
    ['(1,x)', 2],
  ]);
});

test('what is served can be posted, and putting it back writes nothing', async () => {
  await empty();
  const { body } = await t.http('get', '/samples?sort=id');
  const posted = await t.http(
    'post',
    '/rows',
    body.map(({ id, ...values }) => values),
  );
  expect(posted.body).toEqual(body);
  expect(await asText('rows')).toEqual(await asText('samples'));

  for (const row of body)
    expect(await t.writes(() => t.http('put', `/samples/${row.id}`, row).expect(200))).toEqual([]);
});

test('arrays are read as lists, and timestamps without a zone as UTC', async () => {
  expect(new Date(0).getTimezoneOffset()).toBe(300);
  expect((await t.http('get', '/samples/1')).body).toMatchObject({
    scores: [1, 2],
    amounts: ['0.12345678901234567890123', '1.50'],
    pairs: ['(1,x)', '(2,"y z")'],
    boxes: ['(2,2),(0,0)', '(5,5),(3,3)'],
    locals: ['2024-03-10T02:30:00.000Z', null],
    stay: [{ value: '2024-03-10T02:30:00.000Z' }, { value: '2024-03-11T00:00:00.000Z' }],
  });
});

test('a batch with defaults has no limit on its number of values', async () => {
  await empty();
  const rows = Array.from({ length: 9000 }, (_, index) => ({
    ...{ exact: index, scaled: 1, single: 2, double: 3, code: `'\\${index}`, padded: 'p', flag: true },
    ...(index % 2 === 0 && { big: index }),
  }));
  await t.embed.insertMany(Row, rows);
  expect(await t.stored('SELECT big::int, code FROM rows WHERE id > 8998 ORDER BY id')).toEqual([
    [8998, `'\\8998`],
    [2, `'\\8999`],
  ]);
});

test.each(['point', 'box', 'markup', 'points'])(
  'a sort on %s, which has no order, is a bad query',
  async (name) => {
    const { status, body } = await t.http('get', `/samples?sort=${name}`);
    expect([status, body.errors[0].pointer]).toEqual([400, expect.stringMatching(/^\/sort/)]);
  },
);

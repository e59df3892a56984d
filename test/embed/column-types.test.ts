import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { failure, issues, useEmbed } from './support.js';

const nasty = `a"b\\c,{d} 'e' $1 $name NULL\n😀`;
const day = (text) => new Date(`${text}T00:00:00Z`);

// For each column: its type, then two values.
const samples = {
  string: [DataType.STRING, nasty, ''],
  char: [DataType.CHAR(5), 'ab', 'abcde'],
  text: [DataType.TEXT, 'NULL', nasty],
  citext: [DataType.CITEXT, 'Abc', 'aBC'],
  smallint: [DataType.SMALLINT, -32768, '12'],
  integer: [DataType.INTEGER, 2147483647, 0],
  bigint: [DataType.BIGINT, '-9223372036854775808', 5],
  decimal: [DataType.DECIMAL(30, 10), '12345678901234567890.0123456789', 1.5],
  free: [DataType.DECIMAL, '1e-20', 'NaN'],
  real: [DataType.REAL, 0.1, -Infinity],
  float: [DataType.FLOAT, 1e300, NaN],
  double: [DataType.DOUBLE, 5e-324, Infinity],
  boolean: [DataType.BOOLEAN, true, 'false'],
  date: [DataType.DATE, new Date('2024-02-29T23:59:59.999Z'), '1066-10-14T09:00:00+01:30'],
  endless: [DataType.DATE, Infinity, -Infinity],
  dateonly: [DataType.DATEONLY, '2024-02-29', new Date(1999, 11, 31)],
  time: [DataType.TIME, '23:59:59.123456', '7:05'],
  uuid: [DataType.UUID, 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', '00000000-0000-0000-0000-000000000000'],
  json: [DataType.JSON, { b: [1, null, { nasty }], a: day('2020-01-01') }, 'text'],
  jsonb: [DataType.JSONB, [1, [2]], false],
  blob: [DataType.BLOB, Buffer.from([0, 92, 34, 255]), 'text'],
  choice: [DataType.ENUM('a b', 'c,d'), 'a b', 'c,d'],
  hstore: [DataType.HSTORE, { 'a b': 'c=>"d"', e: null }, {}],
  cidr: [DataType.CIDR, '192.0.2.0/24', '2001:db8::/32'],
  inet: [DataType.INET, '192.0.2.1', '2001:db8::1'],
  macaddr: [DataType.MACADDR, '08:00:2B:01:02:03', '08-00-2b-01-02-04'],
  tsvector: [DataType.TSVECTOR, 'a fat cat', "'x':1"],
  interval: ['INTERVAL', '1 day 02:00:00', '3 mons'],
  texts: [DataType.ARRAY(DataType.TEXT), [nasty, '', 'NULL', null], []],
  strings: [DataType.ARRAY(DataType.STRING(3)), ['abc'], ['a', 'b']],
  chars: [DataType.ARRAY(DataType.CHAR(3)), ['abc'], ['a']],
  integers: [DataType.ARRAY(DataType.INTEGER), [1, null, -2], [3]],
  decimals: [DataType.ARRAY(DataType.DECIMAL(5, 2)), ['1.50'], [2]],
  booleans: [DataType.ARRAY(DataType.BOOLEAN), [true, false], []],
  dates: [DataType.ARRAY(DataType.DATE), [day('2020-01-01')], [day('2021-01-01'), day('2022-01-01')]],
  days: [DataType.ARRAY(DataType.DATEONLY), ['2020-01-01'], []],
  documents: [DataType.ARRAY(DataType.JSONB), [{ nasty }, [1]], ['a']],
  choices: [DataType.ARRAY(DataType.ENUM('x', 'y z')), ['y z', 'x'], []],
  intRange: [
    DataType.RANGE(DataType.INTEGER),
    [1, 5],
    [
      { value: 1, inclusive: false },
      { value: 5, inclusive: true },
    ],
  ],
  bigRange: [DataType.RANGE(DataType.BIGINT), ['9007199254740993', null], []],
  numRange: [DataType.RANGE(DataType.DECIMAL), [1.5, 2.5], [null, null]],
  timeRange: [DataType.RANGE(DataType.DATE), [day('2020-01-01'), day('2021-01-01')], [-Infinity, Infinity]],
  dayRange: [DataType.RANGE(DataType.DATEONLY), ['2020-01-01', '2020-02-01'], ['2020-01-01', null]],
  ranges: [
    DataType.ARRAY(DataType.RANGE(DataType.INTEGER)),
    [
      [1, 2],
      [3, 4],
    ],
    [],
  ],
};

@Table({ tableName: 'samples', timestamps: false })
class Sample extends Model {}
for (const [name, [type]] of Object.entries(samples)) Column({ type })(Sample.prototype, name);

@Table({ tableName: 'migrated', timestamps: false })
class Migrated extends Model {
  @Column(DataType.ENUM('a', 'b')) declare state: string;
  @Column declare code: string;
  @Column(DataType.DATE) declare at: Date;
}

const t = useEmbed([Sample, Migrated], {
  sequelize: {
    hooks: {
      beforeBulkSync() {
        return this.query('CREATE EXTENSION citext; CREATE EXTENSION hstore');
      },
    },
  },
});

const values = (which) =>
  Object.fromEntries(Object.entries(samples).map(([name, sample]) => [name, sample[which] ?? null]));
const [first, second, nulls] = [values(1), values(2), values(3)];
const asText = () =>
  t.rows(
    `SELECT ${Object.keys(samples)
      .map((name) => `"${name}"::text`)
      .join()} FROM samples ORDER BY id`,
  );

async function throughCreate(...rows) {
  for (const row of rows) await Sample.create(row);
  const stored = await asText();
  await t.reset();
  return stored;
}

it('stores a batched insert as Model.create does', async () => {
  const expected = await throughCreate(first, second, nulls, {});
  await t.embed.insertMany(Sample, [first, second, nulls, {}]);
  expect(await asText()).toEqual(expected);
});

it('stores a batched update as Model.create does', async () => {
  const expected = await throughCreate(second, first, nulls, first);
  await t.embed.insertMany(Sample, [first, second, first, first]);
  await t.embed.upsertMany(Sample, [
    { ...second, id: 1 },
    { ...first, id: 2 },
    { ...nulls, id: 3 },
    { id: 4 },
  ]);
  expect(await asText()).toEqual(expected);
});

it('keeps apart moments that differ by a millisecond', async () => {
  const rows = [0, 0, 1].map((time) => ({ date: new Date(time) }));
  await t.embed.insertMany(Sample, rows);
  expect(await t.rows('SELECT date FROM samples ORDER BY id')).toEqual(rows);
});

it('stores one row as Model.create does', async () => {
  const expected = await throughCreate(first, second);
  await t.embed.insert(Sample, first);
  await t.embed.insert(Sample, first);
  await t.embed.update(Sample, { ...second, id: 2 });
  expect(await asText()).toEqual(expected);
});

it('stores a matrix, which Model.create cannot', async () => {
  await t.embed.insertMany(Sample, [
    {
      integers: [
        [1, 2],
        [3, 4],
      ],
    },
    { integers: [5] },
  ]);
  expect(await t.table('samples', 'id', 'integers')).toEqual([
    [
      1,
      [
        [1, 2],
        [3, 4],
      ],
    ],
    [2, [5]],
  ]);
});

it('returns what Sequelize reads, and writes none of it back', async () => {
  const rows = await t.embed.insertMany(Sample, [first, second]);
  expect(rows).toEqual(await Sample.findAll({ raw: true, order: ['id'] }));
  expect(await t.writes(() => t.embed.upsertMany(Sample, rows))).toEqual([]);
});

it('reports each value that does not fit its column, before the database sees it', async () => {
  const misfits = {
    string: {},
    char: 'abcdef',
    text: '\ud800',
    smallint: 32768,
    integer: 1.5,
    bigint: '9223372036854775808',
    decimal: '1e20',
    free: '1,5',
    real: 1e39,
    float: 'x',
    boolean: 2,
    date: '03/04/2024',
    endless: '2023-02-29T00:00:00Z',
    dateonly: '2024-01-01T10:00:00Z',
    time: '25:00',
    uuid: 'x',
    json: { a: '\0' },
    blob: 5,
    choice: 'z',
    hstore: { a: {} },
    inet: '1.2.3',
    macaddr: '08',
    texts: 'a',
    strings: ['abcd'],
    integers: ['x'],
    choices: ['w'],
    intRange: [5, 1],
    numRange: [1],
  };
  const error = await failure(t.embed.insert(Sample, misfits));
  expect(error.errors.map(({ pointer }) => pointer.slice(1))).toEqual(Object.keys(misfits));
});

it('reports as a bad document what only the database can refuse', async () => {
  const error = await failure(t.embed.insert(Sample, { cidr: '192.0.2.1/24' }));
  expect([error.status, error.message]).toEqual([422, 'A value does not fit its column.']);
});

it('writes columns whose real types differ from the declared ones', async () => {
  await t.rows(`CREATE TYPE own_state AS ENUM ('a', 'b'); CREATE DOMAIN short AS varchar(2)`);
  await t.rows(
    "ALTER TABLE migrated ALTER state TYPE own_state USING NULL, ALTER code TYPE short, ALTER at TYPE timestamp, ADD CONSTRAINT not_b CHECK (code <> 'no')",
  );
  const at = new Date('2024-03-04T10:00:00.5Z');
  const rows = await t.embed.insertMany(Migrated, [
    { state: 'a', code: 'x', at },
    { state: 'b', code: 'y', at: null },
  ]);
  expect(rows[0].at).toEqual(at);
  await t.embed.upsertMany(Migrated, [
    { id: 1, state: 'b' },
    { id: 2, code: 'z' },
  ]);
  expect(issues(await failure(t.embed.insertMany(Migrated, [{ code: 'abc' }, { code: 'x' }])))).toEqual([
    ' invalid_value',
  ]);
  expect(issues(await failure(t.embed.insert(Migrated, { code: 'no' })))).toEqual([' check_violation']);
  expect(await t.table('migrated', 'id', 'state', 'code')).toEqual([
    [1, 'b', 'x'],
    [2, 'b', 'z'],
  ]);
});

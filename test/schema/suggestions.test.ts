import { DataType, HasMany } from 'sequelize-typescript';
import { entity, keyPart, useTables } from '../database/support.js';
import { startApp } from '../support/app.js';

const { INTEGER, TEXT } = DataType;
const required = (type) => ({ type, allowNull: false });
const refersTo = (model) => ({ type: INTEGER, references: { model, key: 'id' } });

// For each table: how it is stored, how it is declared, and its findings. `!` marks those whose SQL is withheld.
const drifts = {
  hits: [
    '(id serial, day date, PRIMARY KEY (id, day)) PARTITION BY RANGE (day)',
    { day: TEXT },
    'column_type!',
    'missing_unique_index!',
  ],
  clicks: ['(id serial PRIMARY KEY, hit int)', { hit: refersTo('hits') }, 'missing_foreign_key!'],
  viewed: [
    '(id serial PRIMARY KEY, n int); CREATE VIEW looks AS SELECT n FROM viewed',
    { n: DataType.BIGINT },
    'column_type!',
  ],
  guarded: [
    '(id serial PRIMARY KEY, n int); CREATE POLICY p ON guarded USING (n > 0)',
    { n: DataType.BIGINT },
    'column_type!',
  ],
  derived: [
    '(id serial PRIMARY KEY, a int, b int NOT NULL GENERATED ALWAYS AS (a) STORED)',
    { a: DataType.BIGINT, b: TEXT },
    'column_type!',
    'column_type!',
  ],
  counted: [
    '(id serial PRIMARY KEY, n int GENERATED ALWAYS AS IDENTITY)',
    { n: DataType.BIGINT },
    'column_type',
  ],
  narrowed: [
    '(id serial PRIMARY KEY, big bigint, small bigint); INSERT INTO narrowed VALUES (1, 5000000000, 5)',
    { big: INTEGER, small: INTEGER },
    'column_type!',
    'column_type',
  ],
  checked: ['(id serial PRIMARY KEY, n int CHECK (n > 0))', { n: TEXT }, 'column_type!'],
  timed: [
    `(id serial PRIMARY KEY, at time, cash money, flag boolean); INSERT INTO timed VALUES (1, '10:00', 5, true)`,
    { at: DataType.DATE, cash: DataType.DOUBLE, flag: INTEGER },
    'column_type!',
    'column_type',
    'column_type',
  ],
  filled: [
    '(id serial PRIMARY KEY, old text); INSERT INTO filled DEFAULT VALUES',
    { name: required(TEXT), old: required(TEXT) },
    'missing_column!',
    'nullability!',
  ],
  repeated: [
    '(id int); INSERT INTO repeated VALUES (1), (1); ALTER TABLE repeated ALTER id SET NOT NULL',
    {},
    'missing_unique_index!',
  ],
  dangling: [
    '(id serial PRIMARY KEY, other int); INSERT INTO dangling VALUES (1, 9)',
    { other: refersTo('viewed') },
    'missing_foreign_key!',
  ],
  strange: [
    '(id serial PRIMARY KEY)',
    { a: 'no_such_type', b: 'INT UNSIGNED ZEROFILL', c: 'VARCHAR(0)', d: 'nowhere.kind' },
    ...Array(4).fill('missing_column!'),
  ],
  defaults: [
    '(id serial PRIMARY KEY)',
    {
      span: { type: DataType.RANGE(INTEGER), defaultValue: [1, 5] },
      day: { type: DataType.DATEONLY, defaultValue: new Date(0) },
      bytes: { type: DataType.BLOB, defaultValue: 'x' },
    },
    ...Array(3).fill('missing_column'),
  ],
};

const t = useTables({
  tables: Object.entries(drifts)
    .map(([name, [stored]]) => `CREATE TABLE ${name} ${stored};`)
    .join(''),
  entities: Object.entries(drifts).map(([name, [, attributes]]) => entity(name, attributes)),
});

const isWithheld = ({ sql }) => sql.startsWith('-- ');

test('SQL that could not run is commented out, and all the rest runs', async () => {
  const findings = await t.schema.check();
  for (const [name, [, , ...expected]] of Object.entries(drifts)) {
    const own = findings.filter(({ place }) => place.split('.')[0] === name);
    expect([name, ...own.map((found) => found.kind + (isWithheld(found) ? '!' : ''))]).toEqual([
      name,
      ...expected,
    ]);
  }
  for (const { sql } of findings.filter(isWithheld))
    await expect(t.sql(`BEGIN; ${sql.replace(/^-- /gm, '')}`)).rejects.toHaveProperty('severity', 'ERROR');

  for (const { sql } of findings) await t.sql(sql);
  expect(await t.schema.check()).toEqual(findings.filter(isWithheld));
});

describe('arrays', () => {
  const { ARRAY, DATE } = DataType;
  // How it is stored, a value, how it is declared, and the value afterwards, in UTC.
  const columns = [
    ['timestamp[]', '{"2024-06-01 10:00",NULL}', ARRAY(DATE), '{"2024-06-01 10:00:00+00",NULL}'],
    [
      `timestamp[] DEFAULT '{}'`,
      '{{2024-06-01},{2024-12-01}}',
      ARRAY(DATE),
      '{{"2024-06-01 00:00:00+00"},{"2024-12-01 00:00:00+00"}}',
    ],
    ['timestamptz[]', '{"2024-06-01 10:00Z"}', 'TIMESTAMP[]', '{"2024-06-01 10:00:00"}'],
    ['timestamptz(0)[]', '{"2024-06-01 10:00Z"}', ARRAY(DATE), '{"2024-06-01 10:00:00+00"}'],
    ['timestamp', '2024-06-01 10:00', ARRAY(DATE), '{"2024-06-01 10:00:00+00"}'],
    ['timestamptz', '2024-06-01 10:00Z', ARRAY(DATE), '{"2024-06-01 10:00:00+00"}'],
    ['timestamp[]', '{2024-06-01,2024-06-02}', DATE, undefined],
    ['timestamp[]', '{"2024-06-01 10:00"}', ARRAY(DataType.DATEONLY), '{2024-06-01}'],
    ['timetz[]', '{10:00Z}', ARRAY(DataType.TIME), '{10:00:00}'],
    [`int[] DEFAULT '{1}'`, '{1,2}', ARRAY(DataType.BIGINT), '{1,2}'],
    ['bigint[]', '{5000000000}', ARRAY(INTEGER), undefined],
    ['float8[]', '{1.5}', ARRAY(DataType.DECIMAL(8, 2)), '{1.50}'],
    ['int[]', '{1,0}', ARRAY(DataType.BOOLEAN), '{t,f}'],
    ['text[]', '{"a b"}', ARRAY(DataType.STRING), '{"a b"}'],
    ['text[]', '{a}', ARRAY(DataType.UUID), undefined],
    ['text[]', '{red}', ARRAY(DataType.ENUM('red', 'blue')), '{red}'],
    ['json[]', '{[1]}', ARRAY(DataType.JSONB), '{[1]}'],
    ['int', '1', ARRAY(INTEGER), '{1}'],
    ['int[]', '{1}', TEXT, '{1}'],
  ];
  const own = useTables({
    tables: `CREATE TABLE lists (id serial PRIMARY KEY, ${columns.map(([stored], index) => `c${index} ${stored}`)});
      INSERT INTO lists VALUES (1, ${columns.map(([, value]) => `'${value}'`)})`,
    entities: [
      entity('lists', Object.fromEntries(columns.map(([, , type], index) => [`c${index}`, { type }]))),
    ],
  });

  test('their SQL keeps the values and the zone of the session that runs it, or is withheld', async () => {
    const findings = await own.schema.check();
    expect(findings.map(isWithheld)).toEqual(columns.map(([, , , after]) => after === undefined));
    await own.sql(`SET LOCAL TimeZone = 'Asia/Tokyo'; ${findings.map(({ sql }) => sql).join('\n')}
      CREATE TABLE zones AS SELECT current_setting('TimeZone');
      SET LOCAL TimeZone = 'UTC'; CREATE TABLE texts AS SELECT ${columns.map((_, index) => `c${index}::text`)} FROM lists`);
    expect(await own.stored('TABLE zones')).toEqual([['Asia/Tokyo']]);
    expect(await own.stored('TABLE texts')).toEqual([
      columns.map(([, , , after]) => after ?? expect.any(String)),
    ]);
    expect(await own.schema.check()).toEqual(findings.filter(isWithheld));
  });
});

describe('a foreign key that does not hold for every row', () => {
  const own = useTables({
    tables: 'CREATE TABLE nodes (id serial PRIMARY KEY, parent int)',
    entities: [entity('nodes', { parent: refersTo('nodes') })],
  });

  test('is reported, with SQL that waits until no value dangles', async () => {
    const [[version]] = await own.stored(`SELECT current_setting('server_version_num')::int`);
    const states = [
      ['NOT VALID', 'foreign_key_not_valid', true],
      ...(version >= 180000 ? [['NOT ENFORCED', 'missing_foreign_key', undefined]] : []),
    ];
    for (const [state, kind, advice] of states) {
      await own.sql(`ALTER TABLE nodes DROP CONSTRAINT IF EXISTS up; INSERT INTO nodes (parent) VALUES (9);
        ALTER TABLE nodes ADD CONSTRAINT up FOREIGN KEY (parent) REFERENCES nodes ${state}`);
      const [found, ...others] = await own.schema.check();
      expect([found.kind, found.advice, isWithheld(found), others]).toEqual([kind, advice, true, []]);
      expect(found.message).toContain(state);
      await own.sql('UPDATE nodes SET parent = NULL');
      await own.sql((await own.schema.check())[0].sql);
      expect(await own.schema.check()).toEqual([]);
    }
  });
});

describe('a relation over half of a key', () => {
  const declare = () => {
    const Entry = entity('entries', { no: INTEGER }, { indexes: [{ fields: ['no'] }] });
    const Bill = entity('bills', { shop: keyPart(), no: keyPart() });
    HasMany(() => Entry, { foreignKey: 'no', sourceKey: 'no', constraints: false })(
      Bill.prototype,
      'entries',
    );
    return [Bill];
  };

  test('is advised against, and boots under check: error', async () => {
    const app = await startApp({ entities: declare(), resources: { check: 'error' } });
    const findings = await app.get(t.schema.constructor).check().finally(app.close);
    expect(findings).toMatchObject([
      { kind: 'ambiguous_source_key', place: 'bills.entries', sql: '', advice: true },
    ]);
  });
});

describe('without rights', () => {
  const own = useTables({
    tables:
      'CREATE SCHEMA closed; CREATE TABLE closed.notes (id serial PRIMARY KEY, text text); CREATE DOMAIN closed.word AS text',
    entities: [entity('notes', { text: required(TEXT), word: 'closed.word' }, { schema: 'closed' })],
    grants: 'SELECT',
  });

  test('the check still compares what the catalog shows', async () => {
    expect((await own.schema.check()).map(({ kind }) => kind)).toEqual(['missing_column', 'nullability']);
  });

  test('a check that cannot reach the database says so', async () => {
    await own.sql('ALTER ROLE $app NOLOGIN');
    await own.sequelize.connectionManager.pool.destroyAllNow();
    expect(await own.schema.check()).toMatchObject([{ kind: 'not_checked', advice: true }]);
  });
});

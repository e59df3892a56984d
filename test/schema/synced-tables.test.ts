import { SchemaService } from 'nestjs-sequelize-resources';
import { fn, literal } from 'sequelize';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  HasOne,
  Index,
  Model,
  Table,
} from 'sequelize-typescript';
import { startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

const { ARRAY, RANGE, ENUM, STRING, CHAR, DECIMAL, FLOAT, INTEGER } = DataType;
const plainTypes =
  `STRING CHAR TEXT CITEXT TSVECTOR SMALLINT INTEGER BIGINT FLOAT REAL DOUBLE DECIMAL BOOLEAN TIME DATE
  DATEONLY UUID JSON JSONB BLOB HSTORE INET CIDR MACADDR`
    .split(/\s+/)
    .map((name) => DataType[name]);
const columns = [
  ...plainTypes.flatMap((type) => [{ type }, { type: ARRAY(type) }]),
  ...['INTEGER', 'BIGINT', 'DECIMAL', 'DATE', 'DATEONLY'].map((name) => ({ type: RANGE(DataType[name]) })),
  ...[
    STRING(7),
    STRING.BINARY,
    CHAR(2),
    DECIMAL(8),
    DECIMAL(8, 3),
    FLOAT(10),
    FLOAT(40),
    DataType.DATE(6),
  ].map((type) => ({ type })),
  ...[
    ENUM('a', "b'c"),
    ARRAY(ENUM('x', 'y')),
    ARRAY(STRING(4)),
    ARRAY(ARRAY(INTEGER)),
    ARRAY(RANGE(INTEGER)),
  ].map((type) => ({ type })),
  ...[
    'int8',
    'timestamp(3)',
    'INTERVAL',
    'bit(3)',
    'SERIAL',
    'VARCHAR(5) COLLATE "C"',
    'INTEGER GENERATED ALWAYS AS (1) STORED',
  ].map((type) => ({ type })),
  { type: ENUM, values: ['p', 'q'], allowNull: false, defaultValue: 'q' },
  { type: DataType.VIRTUAL(DataType.TEXT) },
  { type: DataType.DATE, defaultValue: fn('now') },
  { type: DataType.DATE, defaultValue: DataType.NOW },
  { type: DataType.UUID, defaultValue: literal('gen_random_uuid()') },
  { type: DataType.BOOLEAN, defaultValue: false },
  { type: DataType.BLOB, defaultValue: 'bytes' },
  { type: ARRAY(DataType.TEXT), defaultValue: ['a"b'] },
  { type: DataType.TEXT, field: `a long name ${'é'.repeat(40)}` },
];

function everyType(options) {
  @Table(options)
  class Sample extends Model {}
  columns.forEach((column, index) => Column({ ...column })(Sample.prototype, `c${index}`));
  return [Sample];
}

function graph(options) {
  @Table(options)
  class Team extends Model {
    @Column({ type: DataType.TEXT, unique: true }) declare code;
    @HasMany(() => User, { foreignKey: 'teamCode', sourceKey: 'code', onDelete: 'restrict' }) declare members;
    @HasMany(() => Remark, { foreignKey: 'about', constraints: false, scope: { kind: 'team' } })
    declare remarks;
    @BelongsToMany(() => User, 'Fans', 'team', 'fan') declare fans;
  }
  @Table({ ...options, paranoid: true, version: true })
  class User extends Model {
    @Index @Column(DataType.TEXT) declare teamCode;
    @ForeignKey(() => User) @Column(DataType.INTEGER) declare boss;
    @BelongsTo(() => User) declare manager;
    @HasOne(() => Profile) declare profile;
    @HasMany(() => Remark, { foreignKey: 'about', constraints: false, scope: { kind: 'user' } })
    declare remarks;
  }
  @Table(options)
  class Profile extends Model {
    @ForeignKey(() => User) @Column({ type: DataType.INTEGER, primaryKey: true }) declare id;
  }
  @Table({ ...options, indexes: [{ fields: ['kind', 'about'] }] })
  class Remark extends Model {
    @Column(DataType.TEXT) declare kind;
    @Column(DataType.INTEGER) declare about;
    @ForeignKey(() => User) @Column(DataType.INTEGER) declare author;
  }
  return [Team];
}

function cycle() {
  @Table
  class Hen extends Model {
    @BelongsTo(() => Egg, 'eggId') declare egg;
  }
  @Table
  class Egg extends Model {
    @BelongsTo(() => Hen, 'henId') declare hen;
  }
  return [Hen];
}

let database;
beforeAll(async () => void (database = await createScratchDatabase()));
afterAll(() => database.drop());

const wipe = () =>
  runOnce(database.url, 'DROP SCHEMA IF EXISTS public, "Other" CASCADE; CREATE SCHEMA public');

test.each(
  [
    ['every column type', () => everyType({})],
    ['every column type in a schema', () => everyType({ schema: 'Other', underscored: true })],
    ['relations', () => graph({})],
    ['relations in a schema', () => graph({ schema: 'Other' })],
    ['relations with the schema on the connection', () => graph({}), { schema: 'Other' }],
    ['unquoted names', () => graph({ freezeTableName: true }), { quoteIdentifiers: false }],
    ['repository mode', () => graph({}), { repositoryMode: true }],
    ['a cycle of keys', cycle],
  ].map(([name, entities, sequelize = {}]) => [name, entities, sequelize]),
)('%s: synced tables pass, and so do those that the findings create', async (_, entities, sequelize) => {
  await wipe();
  await runOnce(database.url, 'CREATE EXTENSION citext; CREATE EXTENSION hstore; CREATE SCHEMA "Other"');
  const app = await startApp({ entities: entities(), url: database.url, sequelize });
  try {
    const schema = app.get(SchemaService);
    expect(await schema.check()).toEqual([]);

    await wipe();
    const findings = await schema.check();
    expect(findings[0].kind).toBe('missing_table');
    for (const { sql } of findings) await runOnce(database.url, sql);
    expect(await schema.check()).toEqual([]);
  } finally {
    await app.close();
  }
});

test('a plain entity over a view made elsewhere needs only its columns', async () => {
  @Table({ tableName: 'totals', timestamps: false })
  class Total extends Model {
    @Column({ type: DataType.INTEGER, allowNull: false }) declare amount;
    @Column(DataType.TEXT) declare label;
  }
  await wipe();
  await runOnce(database.url, 'CREATE VIEW totals AS SELECT 1 AS id, sum(2) AS amount');
  const app = await startApp({ entities: [Total], url: database.url, sequelize: { synchronize: false } });
  const findings = await app.get(SchemaService).check().finally(app.close);
  expect(findings).toMatchObject([{ kind: 'missing_column', place: 'Total.label' }]);
});

import { Logger } from '@nestjs/common';
import { jest } from '@jest/globals';
import { Embedded, SchemaService } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  Model,
  Table,
} from 'sequelize-typescript';
import { failure, startApp, useApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

@Table({ tableName: 'tags', timestamps: false })
class Tag extends Model {
  @Column({ type: DataType.STRING(20), unique: true }) declare name;
}

@Table({ tableName: 'orders', paranoid: true })
class Order extends Model {
  @Column({ type: DataType.STRING(10), allowNull: false, defaultValue: "it's" }) declare code;
  @Column(DataType.DECIMAL(10, 2)) declare total;
  @Column({ type: DataType.INTEGER, defaultValue: 1 }) declare copies;
  @Column({ type: DataType.ENUM('new', 'paid', 'sent'), defaultValue: 'new' }) declare state;
  @Column(DataType.ARRAY(DataType.STRING(3))) declare marks;
  @Column({ type: DataType.JSONB, defaultValue: { a: [1] } }) declare extra;
  @Column({ type: DataType.UUID, allowNull: false, defaultValue: DataType.UUIDV4 }) declare token;
  @Column(DataType.DATE) declare due;
  @Embedded({ matchBy: ['sku'] }) @HasMany(() => Item, { onDelete: 'CASCADE' }) declare items;
  @Embedded({ matchBy: ['name'] }) @BelongsToMany(() => Tag, () => OrderTag) declare tags;
}

@Table({
  tableName: 'items',
  paranoid: true,
  indexes: [
    { name: 'by_sku', unique: true, fields: ['order_id', 'sku'] },
    { name: 'by_parent', fields: ['parentId'] },
  ],
})
class Item extends Model {
  @Column({ type: DataType.BIGINT, primaryKey: true, autoIncrement: true }) declare id;
  @Column(DataType.TEXT) declare sku;
  @ForeignKey(() => Order) @Column({ type: DataType.INTEGER, field: 'order_id' }) declare orderId;
  @BelongsTo(() => Order, { onDelete: 'CASCADE' }) declare order;
  @ForeignKey(() => Item) @Column(DataType.BIGINT) declare parentId;
  @HasMany(() => Item) declare parts;
}

@Table({ tableName: 'order_tags', timestamps: false })
class OrderTag extends Model {
  @ForeignKey(() => Order) @Column(DataType.INTEGER) declare orderId;
  @ForeignKey(() => Tag) @Column(DataType.INTEGER) declare tagId;
}

const summary = (findings) => findings.map(({ kind, place }) => `${kind} ${place}`);

describe('a database that drifted', () => {
  const app = useApp({ entities: [Order], keepRows: true });
  const check = () => app.get(SchemaService).check();
  const run = (text) => runOnce(app.url, text);
  const mend = async (findings) => run(findings.map(({ sql }) => sql).join('\n'));
  const alter = (column, change) => `ALTER TABLE orders ALTER "${column}" ${change};`;
  const reference = 'FOREIGN KEY (order_id) REFERENCES orders';
  const dropKey = 'ALTER TABLE items DROP CONSTRAINT items_order_id_fkey';

  beforeEach(async () => {
    await run('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
    await app.sequelize.sync();
    await Order.create(
      { total: '12.50', marks: ['a'], due: '2024-03-01T12:00:00Z', items: [{ sku: 'x' }] },
      { include: ['items'] },
    );
  });

  test.each(
    [
      ['DROP TABLE tags CASCADE; ', 'missing_table Tag', 'missing_foreign_key OrderTag.tagId'],
      ['ALTER TABLE orders DROP total', 'missing_column Order.total'],
      ['ALTER TABLE orders DROP code', 'missing_column Order.code'],
      ['ALTER TABLE orders DROP state', 'missing_column Order.state'],
      [
        'ALTER TABLE orders DROP token, DROP "createdAt"',
        'missing_column Order.token',
        'missing_column Order.createdAt',
      ],
      [
        'ALTER TABLE items DROP "parentId"',
        'missing_column Item.parentId',
        'missing_foreign_key Item.parentId',
        'missing_index Item.parentId',
      ],
      [alter('code', 'TYPE varchar(5)'), 'column_type Order.code'],
      [alter('total', 'TYPE numeric(10, 3)'), 'column_type Order.total'],
      [alter('total', 'TYPE text'), 'column_type Order.total'],
      [alter('copies', 'TYPE text'), 'column_type Order.copies'],
      [alter('marks', 'TYPE text[]'), 'column_type Order.marks'],
      [alter('marks', 'TYPE text USING marks[1]'), 'column_type Order.marks'],
      [alter('extra', 'TYPE json'), 'column_type Order.extra'],
      [alter('token', 'TYPE text'), 'column_type Order.token'],
      [alter('state', 'TYPE text'), 'column_type Order.state'],
      [`ALTER TYPE enum_orders_state RENAME VALUE 'paid' TO 'old'`, 'column_type Order.state'],
      [alter('code', 'DROP NOT NULL'), 'nullability Order.code'],
      [alter('total', 'SET NOT NULL'), 'nullability Order.total'],
      ['ALTER TABLE tags ADD legacy text NOT NULL', 'nullability Tag'],
      [dropKey, 'missing_foreign_key Item.orderId'],
      [`${dropKey}, ADD ${reference} ON UPDATE CASCADE`, 'foreign_key_action Item.orderId'],
      [`${dropKey}, ADD ${reference} ON DELETE CASCADE`, 'foreign_key_action Item.orderId'],
      [`ALTER TABLE items ADD ${reference} ON DELETE RESTRICT`, 'foreign_key_action Item.orderId'],
      [
        'ALTER TABLE tags DROP CONSTRAINT tags_name_key; CREATE INDEX ON tags (name)',
        'missing_unique_index Tag.name',
      ],
      [
        'ALTER TABLE tags DROP CONSTRAINT tags_name_key, ADD UNIQUE (name, id)',
        'missing_unique_index Tag.name',
      ],
      [
        'ALTER TABLE tags DROP CONSTRAINT tags_name_key; CREATE UNIQUE INDEX ON tags (name) WHERE id > 5',
        'missing_unique_index Tag.name',
      ],
      [
        'ALTER TABLE tags DROP CONSTRAINT tags_pkey CASCADE',
        'missing_unique_index Tag.id',
        'missing_foreign_key OrderTag.tagId',
      ],
      ['DROP INDEX by_sku', 'missing_unique_index Item.sku'],
      ['DROP INDEX by_parent; CREATE INDEX ON items (sku, "parentId")', 'missing_index Item.parentId'],
      [
        'ALTER TABLE order_tags DROP CONSTRAINT order_tags_pkey, ADD PRIMARY KEY ("tagId", "orderId")',
        'missing_index OrderTag.orderId',
      ],
    ].map(([drift, ...expected]) => [drift, expected]),
  )('finds and mends: %s', async (drift, expected) => {
    const [before] = await run('SELECT * FROM orders');
    await run(drift);
    const findings = await check();
    expect(summary(findings)).toEqual(expected);

    await mend(findings);
    expect(await check()).toEqual([]);
    if (!/orders DROP/.test(drift)) expect(await run('SELECT * FROM orders')).toEqual([before]);
  });

  test.each([
    'ALTER TYPE enum_orders_state RENAME TO order_state',
    `ALTER TYPE enum_orders_state ADD VALUE 'retired'`,
    `CREATE DOMAIN money2 AS numeric(10, 2); CREATE DOMAIN price AS money2; ${alter('total', 'TYPE price')}`,
    'ALTER TABLE orders ADD legacy text, ADD rank integer NOT NULL DEFAULT 0',
    'DROP INDEX by_sku; CREATE UNIQUE INDEX ON items (order_id, sku) INCLUDE (id) WHERE "deletedAt" IS NULL',
    'DROP INDEX by_parent; CREATE INDEX ON items ("parentId") WHERE "parentId" IS NOT NULL AND "deletedAt" IS NULL',
  ])('accepts: %s', async (change) => {
    await run(change);
    expect(await check()).toEqual([]);
  });

  test('builds an empty database, defaults included', async () => {
    await run('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
    await mend(await check());
    expect(await check()).toEqual([]);
    expect(
      await run(`INSERT INTO orders (token, "createdAt", "updatedAt") VALUES (gen_random_uuid(), now(), now())
                 RETURNING id, code, copies, state, extra`),
    ).toEqual([{ id: 1, code: "it's", copies: 1, state: 'new', extra: { a: [1] } }]);
  });

  test('says what differs', async () => {
    await run(alter('code', 'TYPE text'));
    expect(await check()).toEqual([
      {
        kind: 'column_type',
        connection: 'default',
        place: 'Order.code',
        message: 'The entity declares character varying(10), but the column is text.',
        sql: 'ALTER TABLE "orders" ALTER COLUMN "code" TYPE VARCHAR(10);',
      },
    ]);
  });

  test.each([
    [`${alter('code', 'TYPE text')} UPDATE orders SET code = 'far too long to fit'`],
    [`${alter('marks', 'TYPE text[]')} UPDATE orders SET marks = '{long}'`],
  ])('fails rather than cut text short: %s', async (drift) => {
    await run(drift);
    expect((await failure(mend(await check()))).message).toMatch(/value too long/);
  });

  test('reads timestamps without a zone as UTC, whatever the zone of the session', async () => {
    await run(alter('due', `TYPE timestamp USING due AT TIME ZONE 'UTC'`));
    const [{ sql }] = await check();
    await run(`SET timezone = 'Asia/Tokyo'; ${sql}`);
    const [{ due }] = await run('SELECT due FROM orders');
    expect(due.toISOString()).toBe('2024-03-01T12:00:00.000Z');
  });

  test('widens the sequence with its column', async () => {
    await run('ALTER TABLE items ALTER id TYPE integer; ALTER SEQUENCE items_id_seq AS integer');
    await mend(await check());
    expect(await run(`SELECT setval('items_id_seq', 3000000000)`)).toEqual([{ setval: '3000000000' }]);
  });

  test('puts a new enum label in its declared place', async () => {
    await run(`ALTER TYPE enum_orders_state RENAME VALUE 'paid' TO 'old'`);
    await mend(await check());
    expect(await run('SELECT enum_range(NULL::enum_orders_state)::text AS labels')).toEqual([
      { labels: '{new,old,paid,sent}' },
    ]);
  });

  test('keeps the name and the timing of a foreign key that it replaces', async () => {
    await run(`${dropKey}, ADD CONSTRAINT own ${reference} DEFERRABLE INITIALLY DEFERRED`);
    await mend(await check());
    expect(await run(`SELECT condeferred, confdeltype FROM pg_constraint WHERE conname = 'own'`)).toEqual([
      { condeferred: true, confdeltype: 'c' },
    ]);
  });

  test('refuses an unknown connection', async () => {
    const error = await failure(app.get(SchemaService).check({ connection: 'defualt' }));
    expect(error.message).toMatch(/Unknown connection "defualt". Did you mean "default"/);
  });
});

describe('at boot', () => {
  @Table({ tableName: 'notes', timestamps: false })
  class Note extends Model {
    @Column(DataType.TEXT) declare body;
  }

  let database;
  const boot = (check) =>
    startApp({
      entities: [Note],
      url: database.url,
      sequelize: { synchronize: false },
      resources: { check },
    });
  const mending = 'ALTER TABLE "notes" ADD COLUMN "body" TEXT;';

  beforeAll(async () => {
    database = await createScratchDatabase();
    await runOnce(database.url, 'CREATE TABLE notes (id serial PRIMARY KEY)');
  });
  afterEach(() => jest.restoreAllMocks());
  afterAll(() => database.drop());

  test.each([
    ['warn', [[`Note.body: "notes" has no column "body".\n    ${mending}`]]],
    [undefined, []],
  ])('check: %s boots', async (check, logged) => {
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
    await (await boot(check)).close();
    expect(warn.mock.calls).toEqual(logged);
  });

  test('check: error stops the boot until the SQL has run', async () => {
    const error = await failure(boot('error'));
    expect(error.message).toContain(mending);
    expect(error.errors.map(({ code }) => code)).toEqual(['missing_column']);

    await runOnce(database.url, mending);
    await (await boot('error')).close();
  });
});

import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { getConnectionToken, getModelToken, InjectModel, SequelizeModule } from '@nestjs/sequelize';
import { QueryService, ResourcesModule } from 'nestjs-sequelize-resources';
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
import { failure } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';
import { Author } from './entities/author.js';
import { Biography } from './entities/biography.js';

function shop() {
  @Table({ timestamps: false })
  class Order extends Model {
    @Column(DataType.TEXT) declare note;
    @HasMany(() => Item) declare items;
    @BelongsToMany(() => Tag, {
      through: 'OrderTags',
      foreignKey: 'orderId',
      otherKey: 'tagId',
      timestamps: false,
    })
    declare tags;
  }
  @Table({ timestamps: false })
  class Item extends Model {
    @ForeignKey(() => Order) @Column(DataType.INTEGER) declare orderId;
    @BelongsTo(() => Order) declare order;
  }
  @Table({ timestamps: false })
  class Tag extends Model {}
  @Table({ timestamps: false })
  class Notice extends Model {}
  return { Order, Item, Tag, Notice };
}

let databases;
let apps = [];
let names = 0;
// @nestjs/sequelize remembers entities per connection name for the whole process.
const newName = () => `db${++names}`;

beforeAll(async () => void (databases = [await createScratchDatabase(), await createScratchDatabase()]));
afterEach(async () => {
  await Promise.all(apps.map((app) => app.close()));
  apps = [];
  for (const { url } of databases) await runOnce(url, 'DROP SCHEMA public CASCADE; CREATE SCHEMA public');
});
afterAll(() => Promise.all(databases.map(({ drop }) => drop())));

const connect = (name, options = {}, { url } = databases[0]) =>
  SequelizeModule.forRoot({
    name,
    dialect: 'postgres',
    uri: url,
    autoLoadModels: true,
    logging: false,
    retryAttempts: 1,
    ...options,
  });

function moduleOf(metadata) {
  @Module(metadata)
  class Feature {}
  return Feature;
}

async function boot(...imports) {
  const app = await NestFactory.createApplicationContext(moduleOf({ imports }), {
    logger: false,
    abortOnError: false,
  });
  apps.push(app);
  return app;
}

const addOrder = (note, { url } = databases[0]) =>
  runOnce(
    url,
    `INSERT INTO "Orders" (note) VALUES ('${note}'); INSERT INTO "Items" ("orderId") VALUES (1);
    INSERT INTO "Tags" DEFAULT VALUES; INSERT INTO "OrderTags" ("orderId", "tagId") VALUES (1, 1)`,
  );
const readOrder = (app, Order, options?) =>
  app.get(QueryService).findOne(Order, 1, { include: ['items', 'tags'] }, options);
const order = (note) => ({ id: 1, note, items: [{ id: 1, orderId: 1 }], tags: [{ id: 1 }] });

test('the default connection, with two entity files that import each other', async () => {
  const app = await boot(connect(undefined), ResourcesModule.forRoot({ entities: [Biography] }));
  await app.get(getModelToken(Author)).create({ name: 'A', biography: {} }, { include: ['biography'] });
  expect(await app.get(QueryService).find(Biography, { include: ['author'] })).toMatchObject([
    { author: { name: 'A' } },
  ]);
});

describe.each([
  { autoLoadModels: true, repositoryMode: false },
  { autoLoadModels: true, repositoryMode: true },
  { autoLoadModels: false, repositoryMode: false },
  { autoLoadModels: false, repositoryMode: true },
])('%j', (options) => {
  test.each(['sequelize root feature', 'feature root sequelize', 'root feature sequelize'])(
    'registers and injects entities, imported as: %s',
    async (importOrder) => {
      const { Order, Item, Notice } = shop();
      const connection = newName();
      @Injectable()
      class Orders {
        attributes;
        constructor(
          @InjectModel(Order, connection) readonly orders,
          @InjectModel(Notice, connection) readonly notices,
        ) {
          this.attributes = Object.keys(orders.getAttributes());
        }
      }
      const modules = {
        sequelize: () => connect(connection, options),
        root: () => ResourcesModule.forRoot({ connection, entities: [Notice] }),
        feature: () =>
          moduleOf({ imports: [ResourcesModule.forFeature([Item], connection)], providers: [Orders] }),
      };
      const app = await boot(...importOrder.split(' ').map((name) => modules[name]()));

      const tables = await runOnce(databases[0].url, `SELECT FROM pg_tables WHERE schemaname = 'public'`);
      expect(tables).toHaveLength(options.autoLoadModels ? 5 : 0);
      if (!options.autoLoadModels) await app.get(getConnectionToken(connection)).sync();
      await addOrder('first');

      const { orders, notices, attributes } = app.get(Orders);
      expect(attributes).toEqual(['id', 'note']);
      expect([await orders.count(), await notices.count()]).toEqual([1, 0]);
      expect(await readOrder(app, Order)).toEqual(order('first'));
      expect(await readOrder(app, orders)).toEqual(order('first'));
    },
  );
});

test('shares entities with `models` and with SequelizeModule.forFeature', async () => {
  const { Order, Item, Notice } = shop();
  const connection = newName();
  const app = await boot(
    connect(connection, { models: [Notice] }),
    SequelizeModule.forFeature([Item], connection),
    ResourcesModule.forRoot({ connection, entities: [Order, Notice] }),
  );
  await addOrder('first');
  expect(await readOrder(app, Order)).toEqual(order('first'));
  expect(await app.get(QueryService).count(Notice)).toBe(0);
});

describe('forRootAsync', () => {
  const limits = { inList: 1, rowsPerRead: undefined };
  @Injectable()
  class Settings {
    async createResourcesOptions() {
      return { limits };
    }
  }
  const imports = [moduleOf({ providers: [Settings], exports: [Settings] })];

  test.each([
    [
      'useFactory',
      { imports, inject: [Settings], useFactory: (settings) => settings.createResourcesOptions() },
    ],
    ['useClass', { useClass: Settings }],
    ['useExisting', { imports, useExisting: Settings }],
  ])('%s', async (_, source) => {
    const { Order } = shop();
    const connection = newName();
    const app = await boot(
      connect(connection),
      ResourcesModule.forRootAsync({ connection, entities: [Order], ...source }),
    );
    const count = (ids) => app.get(QueryService).count(Order, { filter: { id: { in: ids } } });
    expect(await count([1])).toBe(0);
    expect((await failure(count([1, 2]))).code).toBe('limit_exceeded');
  });

  test('the factory can inject an entity, and name further ones', async () => {
    const { Order, Notice } = shop();
    const connection = newName();
    const useFactory = async (notices) => ({ entities: (await notices.count()) === 0 ? [Order] : [] });
    const inject = [getModelToken(Notice, connection)];
    const app = await boot(
      connect(connection),
      ResourcesModule.forRootAsync({ connection, entities: [Notice], inject, useFactory }),
    );
    await addOrder('first');
    expect(await readOrder(app, Order)).toEqual(order('first'));
  });
});

describe('several connections', () => {
  const side = (connection, entities, database, options = {}) => [
    connect(connection, options, database),
    ResourcesModule.forRoot({ connection, entities }),
  ];

  test('each entity finds its own', async () => {
    const [one, two] = [shop(), shop()];
    const [first, second] = [newName(), newName()];
    const app = await boot(
      ...side(first, [one.Order], databases[0]),
      ...side(second, [two.Order], databases[1]),
    );
    await addOrder('first', databases[0]);
    await addOrder('second', databases[1]);
    expect(await readOrder(app, one.Order)).toEqual(order('first'));
    expect(await readOrder(app, two.Order)).toEqual(order('second'));
    expect((await failure(readOrder(app, one.Order, { connection: second }))).message).toBe(
      `Order: It is registered on "${first}", not on the connection "${second}".`,
    );
    expect((await failure(app.get(QueryService).count(one.Notice))).message).toMatch(
      /^Notice: It is not registered/,
    );
  });

  test('in repository mode one class serves two, chosen by name, transaction or injected model', async () => {
    const { Order } = shop();
    const [first, second] = [newName(), newName()];
    const options = { repositoryMode: true };
    const app = await boot(
      ...side(first, [Order], databases[0], options),
      ...side(second, [Order], databases[1], options),
    );
    await addOrder('first', databases[0]);
    await addOrder('second', databases[1]);

    expect(await readOrder(app, Order, { connection: first })).toEqual(order('first'));
    expect(await readOrder(app, Order, { connection: second })).toEqual(order('second'));
    expect(await readOrder(app, app.get(getModelToken(Order, second)))).toEqual(order('second'));
    const inTransaction = (transaction) => readOrder(app, Order, { transaction });
    expect(await app.get(getConnectionToken(second)).transaction(inTransaction)).toEqual(order('second'));
    expect((await failure(readOrder(app, Order))).message).toMatch(/Pass the `connection` option/);
  });

  test.each([
    [false, false],
    [true, false],
    [false, true],
  ])('one class on two is refused with repositoryMode %s and %s', async (...modes) => {
    const { Notice } = shop();
    const sides = modes.flatMap((repositoryMode, index) =>
      side(newName(), [Notice], databases[index], { repositoryMode, autoLoadModels: false }),
    );
    expect((await failure(boot(...sides))).message).toMatch(/^Notice: .* Set `repositoryMode: true` on both/);
  });

  test.each([false, true])(
    'two applications share classes and a name, repositoryMode %s',
    async (repositoryMode) => {
      const { Order } = shop();
      const connection = newName();
      const one = await boot(...side(connection, [Order], databases[0], { repositoryMode }));
      const two = await boot(...side(connection, [Order], databases[1], { repositoryMode }));
      await addOrder('first', databases[0]);
      await addOrder('second', databases[1]);
      expect(await readOrder(two, Order)).toEqual(order('second'));

      await apps.pop().close();
      expect(await readOrder(one, Order)).toEqual(order('first'));
    },
  );
});

describe('boot errors', () => {
  const idle = (name, options = {}) => connect(name, { autoLoadModels: false, ...options });
  const root = (options) => (connection) => [
    idle(connection),
    ResourcesModule.forRoot({ connection, ...options }),
  ];
  const rootAsync = (options) => (connection) => [
    idle(connection),
    ResourcesModule.forRootAsync({ connection, ...options }),
  ];

  test.each([
    [
      'Only PostgreSQL is supported, but the connection\'s dialect is "mysql"',
      (connection) => [
        idle(connection, { dialect: 'mysql', uri: undefined, dialectModule: {} }),
        ResourcesModule.forRoot({ connection }),
      ],
    ],
    ['There is no Sequelize connection named', (connection) => [ResourcesModule.forRoot({ connection })]],
    [
      'Import ResourcesModule.forRoot for it too',
      (name) => [idle(name), ResourcesModule.forFeature([], name)],
    ],
    [
      'forRoot was called twice',
      (connection) => [...root({})(connection), ResourcesModule.forRoot({ connection })],
    ],
    [
      'Notice: Another class on this connection has the model name',
      root({ entities: [shop().Notice, shop().Notice] }),
    ],
    ['Unknown option "entites". Did you mean "entities"?', root({ entites: [] })],
    ['Unknown option "inlist". Did you mean "inList"?', root({ limits: { inlist: 5 } })],
    ['limits.nesting must be a number', root({ limits: { nesting: NaN } })],
    ["`check` must be 'warn' or 'error'", root({ check: true })],
    ['needs useFactory, useClass or useExisting', rootAsync({})],
    ['must return an object', rootAsync({ useFactory: () => undefined })],
    ['Put `connection` beside the factory', rootAsync({ useFactory: () => ({ connection: 'other' }) })],
    [
      'takes no "context". Return it from the factory',
      rootAsync({ useFactory: () => ({}), context: () => ({}) }),
    ],
  ])('%s', async (message, imports) => {
    const error = await failure((async () => boot(...imports(newName())))());
    expect(error.message).toContain(message);
    expect(error.code).toBe('invalid_declaration');
  });
});

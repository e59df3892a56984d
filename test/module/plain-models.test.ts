import { Controller, Global, Module } from '@nestjs/common';
import { getModelToken, SequelizeModule } from '@nestjs/sequelize';
import { Test } from '@nestjs/testing';
import { Min } from 'class-validator';
import {
  CrudController,
  decorate,
  Embedded,
  EmbedService,
  Field,
  JoinOn,
  QueryService,
  Resource,
  ResourcesModule,
  Searchable,
  SearchService,
  View,
} from 'nestjs-sequelize-resources';
import { DataTypes, Model, Sequelize } from 'sequelize';
import * as decorated from 'sequelize-typescript';
import request from 'supertest';
import { failure } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';
import { useWarnings } from '../support/warnings.js';

const warnings = useWarnings();
let database, sequelize, app;
const rows = (text) => runOnce(database.url, text);

beforeAll(async () => void (database = await createScratchDatabase()));
beforeEach(() => void (sequelize = new Sequelize(database.url, { logging: false })));
afterEach(async () => {
  await app?.close();
  app = undefined;
  await sequelize.close();
  await rows('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
});
afterAll(() => database.drop());

async function boot(imports, metadata = {}) {
  const module = await Test.createTestingModule({ imports, ...metadata }).compile();
  app = module.createNestApplication({ logger: false });
  await app.init();
}

function providing(provide, useFactory, { inject = [], global = false } = {}) {
  @Module({ providers: [{ provide, inject, useFactory }], exports: [provide] })
  class DatabaseModule {}
  if (global) Global()(DatabaseModule);
  return DatabaseModule;
}

const options = (tableName) => ({ tableName, schema: 'public', timestamps: false });
const styles = {
  'sequelize.define': (name, attributes) => sequelize.define(name, attributes, options(name)),
  'Model.init': (name, attributes) =>
    class extends Model {}.init(attributes, { sequelize, modelName: name, ...options(name) }),
  'an init of its own': (name, attributes) =>
    class extends Model {
      static init(sequelize) {
        return super.init(attributes, { sequelize, modelName: name, ...options(name) });
      }
    }.init(sequelize),
};

/** Models in the manner of a generator: named after their tables, with keys spelt out and associations made last. */
function shop(define = styles['sequelize.define']) {
  const id = () => ({ autoIncrement: true, type: DataTypes.INTEGER, allowNull: false, primaryKey: true });
  const orders = define('orders', {
    id: id(),
    note: DataTypes.TEXT,
    pin: DataTypes.TEXT,
    shop: DataTypes.TEXT,
  });
  const items = define('items', {
    id: id(),
    quantity: DataTypes.INTEGER,
    order_id: { type: DataTypes.INTEGER, references: { model: 'orders', key: 'id' } },
  });
  const tags = define('tags', { id: id(), name: DataTypes.TEXT });
  items.belongsTo(orders, { as: 'order', foreignKey: 'order_id' });
  orders.hasMany(items, { as: 'items', foreignKey: 'order_id' });
  orders.belongsToMany(tags, { as: 'tags', through: 'links', foreignKey: 'order_id', otherKey: 'tag_id' });
  return { orders, items, tags };
}

const byShop = { scope: ({ shop }) => ({ shop }), assign: ({ shop }) => ({ shop }) };

describe.each(Object.entries(styles))('models of %s', (_, define) => {
  test('are written, validated, guarded and served', async () => {
    const { orders, items, tags } = shop(define);
    decorate(orders, Resource({ policy: byShop }), {
      items: Embedded(),
      tags: [Embedded(), Field({ as: 'labels' })],
      pin: Field({ writeOnly: true }),
    });
    decorate(items, { quantity: Min(1) });
    await sequelize.sync();
    await tags.create({ name: 'gift' });

    @Controller('orders')
    class OrdersController extends CrudController(orders) {}
    const context = ({ headers }) => ({ shop: headers.shop });
    await boot([ResourcesModule.forRoot({ sequelize, entities: [orders], context })], {
      controllers: [OrdersController],
    });
    const send = (verb, path, shop = 'north') => request(app.getHttpServer())[verb](path).set({ shop });

    const created = await send('post', '/orders').send({ pin: '1', items: [{ quantity: 2 }], labels: [1] });
    expect(created.body).toEqual({
      id: 1,
      note: null,
      shop: 'north',
      items: [{ id: 1, quantity: 2, order_id: 1 }],
      labels: [{ id: 1, name: 'gift' }],
    });
    const invalid = await send('patch', '/orders/1').send({ items: [{ quantity: 0 }] });
    expect(invalid.body.errors).toMatchObject([{ pointer: '/items/0/quantity' }]);
    await send('get', '/orders/1', 'south').expect(404);
    await send('patch', '/orders/1')
      .send({ items: [{ quantity: 5 }] })
      .expect(200);

    expect(await rows('SELECT * FROM orders')).toEqual([{ id: 1, note: null, pin: '1', shop: 'north' }]);
    expect(await rows('SELECT * FROM items')).toEqual([{ id: 2, quantity: 5, order_id: 1 }]);
    expect(await rows('SELECT order_id, tag_id FROM links')).toEqual([{ order_id: 1, tag_id: 1 }]);
    expect(app.get(getModelToken(items))).toBe(items);
  });

  test('can be views, be searched and be joined by a condition', async () => {
    const { orders, items, tags } = shop(define);
    const totals = define('totals', { total: DataTypes.INTEGER });
    decorate(totals, View({ sql: 'SELECT sum(quantity)::int AS total FROM items', primaryKey: false }));
    decorate(orders, Searchable({ fields: { note: 'A' } }), {
      named: JoinOn(() => tags, { on: (order, tag) => `${order}.note ^@ ${tag}.name`, many: true }),
    });
    await sequelize.sync();
    await orders.bulkCreate([{ note: 'plain' }, { note: 'gift wrap' }]);
    await items.bulkCreate([{ quantity: 2 }, { quantity: 3 }]);
    await tags.create({ name: 'gift' });

    await boot([ResourcesModule.forRoot({ sequelize, entities: [orders, totals], views: { sync: true } })]);
    expect(await app.get(SearchService).search(orders, 'wrap', { include: ['named'] })).toMatchObject([
      { id: 2, named: [{ name: 'gift' }] },
    ]);
    await sequelize.sync({ alter: true });
    expect(await app.get(QueryService).find(totals)).toEqual([{ total: 5 }]);
  });
});

test('a key that only `references` declares cannot name a row that a policy hides', async () => {
  const { orders } = shop();
  decorate(orders, Resource({ policy: byShop }));
  const references = { model: 'orders', key: 'id' };
  const notes = sequelize.define(
    'notes',
    { order_id: { type: DataTypes.INTEGER, references } },
    options('notes'),
  );
  await orders.sync();
  await sequelize.sync();
  await orders.bulkCreate([{ shop: 'north' }, { shop: 'south' }]);
  await boot([ResourcesModule.forRoot({ sequelize, entities: [orders, notes] })]);

  const insert = (order_id) =>
    app.get(EmbedService).insert(notes, { order_id }, undefined, { context: { shop: 'north' } });
  await insert(1);
  expect((await failure(insert(2))).errors).toMatchObject([{ pointer: '/order_id' }]);
  expect(await rows('SELECT order_id FROM notes')).toEqual([{ order_id: 1 }]);
});

describe("an application's own provider", () => {
  const synced = () => sequelize.sync().then(() => sequelize);
  const storesAnOrder = async (orders, connection?) => {
    await app.get(EmbedService).insert(orders, { items: [{ quantity: 4 }] }, ['items'], { connection });
    expect(await rows('SELECT quantity, order_id FROM items')).toEqual([{ quantity: 4, order_id: 1 }]);
  };

  test.each(['SEQUELIZE', Symbol('database'), Sequelize])(
    'is found by its token, as is %p',
    async (token) => {
      const { orders } = shop();
      await boot([
        ResourcesModule.forFeature([orders], 'main'),
        ResourcesModule.forRoot({
          connection: 'main',
          sequelize: token,
          imports: [providing(token, synced)],
        }),
      ]);
      await storesAnOrder(orders, 'main');
    },
  );

  test('needs no option when it is global and its token is the class', async () => {
    const { orders } = shop();
    await boot([
      providing(Sequelize, synced, { global: true }),
      ResourcesModule.forRoot({ entities: [orders] }),
    ]);
    await storesAnOrder(orders);
  });

  test('may define the models, for a factory to list', async () => {
    await boot([
      ResourcesModule.forRootAsync({
        sequelize: 'SEQUELIZE',
        imports: [providing('SEQUELIZE', () => shop() && synced())],
        inject: ['SEQUELIZE'],
        useFactory: ({ models }) => ({ entities: Object.values(models) }),
      }),
    ]);
    await storesAnOrder(sequelize.models.orders);
  });

  test('may initialize plain classes on the connection of @nestjs/sequelize, beside decorated ones', async () => {
    class Memo extends Model {}
    class Loud extends Model {}
    decorate(Loud, View({ sql: 'SELECT upper(text) AS text FROM memos', primaryKey: false }));
    @decorated.Table
    class Notice extends decorated.Model {}
    const initModels = async (connection) => {
      Memo.init({ text: DataTypes.TEXT }, { sequelize: connection, ...options('memos') });
      Loud.init({ text: DataTypes.TEXT }, { sequelize: connection, ...options('loud') });
      return connection.sync();
    };
    await boot([
      SequelizeModule.forRoot({
        dialect: 'postgres',
        uri: database.url,
        autoLoadModels: true,
        logging: false,
      }),
      ResourcesModule.forRoot({
        entities: [Memo, Loud, Notice],
        sequelize: 'READY',
        imports: [providing('READY', initModels, { inject: [decorated.Sequelize] })],
      }),
    ]);
    await app.get(EmbedService).insert(Memo, { text: 'hello' });
    expect(await app.get(QueryService).find(Loud)).toEqual([{ text: 'HELLO' }]);
    expect(await app.get(QueryService).count(Notice)).toBe(0);
  });

  test('may add sequelize-typescript classes itself, and is not closed with the application', async () => {
    @decorated.Table({ timestamps: false })
    class Notice extends decorated.Model {}
    sequelize = new decorated.Sequelize(database.url, { logging: false, models: [Notice] });
    const imports = [providing('SEQUELIZE', synced)];
    await boot([ResourcesModule.forRoot({ entities: [Notice], sequelize: 'SEQUELIZE', imports })]);
    await app.get(EmbedService).insert(Notice, {});
    await app.close();
    expect(await Notice.count()).toBe(1);
  });
});

describe('what cannot be followed is said at boot', () => {
  const root = (...entities) => [ResourcesModule.forRoot({ sequelize, entities })];
  const afterReading = (onModuleInit) => ({ providers: [{ provide: 'late', useValue: { onModuleInit } }] });
  @decorated.Table
  class Notice extends decorated.Model {}

  test.each([
    ['No provider SEQUELIZE is in reach', () => [ResourcesModule.forRoot({ sequelize: 'SEQUELIZE' })]],
    [
      'The provider MODELS must give a Sequelize',
      () => [ResourcesModule.forRoot({ sequelize: 'MODELS', imports: [providing('MODELS', shop)] })],
    ],
    ['`sequelize` must be a Sequelize', () => [ResourcesModule.forRoot({ sequelize: undefined })]],
    [
      'Put `sequelize` beside the factory',
      () => [ResourcesModule.forRootAsync({ sequelize, useFactory: () => ({ sequelize }) })],
    ],
    ['Memo: It is not initialized', () => root(class Memo extends Model {})],
    [
      'memo: It was initialized with another Sequelize',
      () => root(new Sequelize({ dialect: 'postgres' }).define('memo', {})),
    ],
    ['orders: A scoped or derived model', () => root(shop().orders.unscoped())],
    ['orders: Another class on this connection', () => root(shop().orders, shop().orders)],
    ['If it defines a model, list what it returns', () => root((sequelize) => sequelize.define('memo', {}))],
    ['Notice: It is a sequelize-typescript class', () => root(Notice)],
    ['orders.itmes: @Embedded() needs', () => root(decorate(shop().orders, { itmes: Embedded() }))],
    ['orders.items: Call Embedded', () => decorate(shop().orders, { items: Embedded })],
    ['orders: Call Resource', () => decorate(shop().orders, Resource)],
    ['orders.pin: decorate takes decorators', () => decorate(shop().orders, { pin: { hidden: true } })],
    ['orders: decorate takes decorators', () => decorate(shop().orders, [Resource()])],
    ['orders: A decorator for an attribute', () => decorate(shop().orders, Field({ hidden: true }))],
    [
      'orders: A decorator for the class',
      () => decorate(shop().orders, { pin: Resource({ policy: byShop }) }),
    ],
    ['Expected a model, got undefined', () => decorate(undefined, Resource())],
  ])('%s', async (message, imports) => {
    const error = await failure((async () => boot(imports()))());
    expect(error.message).toContain(message);
    expect(error.code).toBe('invalid_declaration');
  });

  test('a policy that comes after the model was read', async () => {
    const { orders } = shop();
    const late = afterReading(() => decorate(orders, Resource({ policy: byShop })));
    expect((await failure(boot(root(orders), late))).message).toMatch(/^orders: It was decorated after/);
    // Nest would try the failed initialization again.
    app = undefined;
  });

  test('an association that comes late, or that leads to a scoped model', async () => {
    const { orders, items, tags } = shop();
    orders.hasMany(items.unscoped(), { as: 'all', foreignKey: 'order_id' });
    await sequelize.sync();
    await boot(
      root(orders),
      afterReading(() => void tags.hasMany(items, { as: 'late', foreignKey: 'order_id' })),
    );
    expect(warnings.filter((text) => text.includes('is left out'))).toEqual([
      expect.stringMatching(/^orders\.all .* It leads to a scoped model/),
      expect.stringMatching(/^tags\.late .* It was associated after/),
    ]);
  });
});

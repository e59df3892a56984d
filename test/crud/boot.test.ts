import { once } from 'node:events';
import { createServer } from 'node:net';
import { Controller, UseGuards } from '@nestjs/common';
import { SequelizeModule } from '@nestjs/sequelize';
import { Test } from '@nestjs/testing';
import { CrudController, ResourcesModule } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { failure, startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';
import { context, problem } from './http.js';
import { controllerOf, defineShop } from './shop.js';

let database;
beforeAll(async () => void (database = await createScratchDatabase()));
afterAll(() => database.drop());

const boot = (entities, controller, sequelize = { synchronize: false }) =>
  startApp({ url: database.url, entities, controllers: [controller], sequelize, resources: { context } });

test.each([
  [{ inclde: [] }, 'Unknown option "inclde". Did you mean "include"?'],
  [{ include: ['items.prodct'] }, 'Item: Unknown relation "prodct". Did you mean "product"?'],
  [{ associations: ['itms'] }, 'Unknown relation "itms"'],
  [
    { associations: { items: { routes: { remove: false } } } },
    'associations.items.routes: Unknown route "remove"',
  ],
  [{ routes: { updat: false } }, 'Unknown route "updat". Did you mean "update"?'],
  [
    { routes: { update: { guards: [] } } },
    'routes.update: Give true, false, or a list of method decorators.',
  ],
  [{ fields: ['nte'] }, 'Did you mean "note"?'],
  [{ dialect: 'modeller' }, 'Did you mean "modeler"?'],
  [{ dto: { create: undefined } }, 'dto.create: It is not a class.'],
  [{ pageSize: { default: 50, max: 10 } }, 'pageSize: Give whole numbers'],
  [{ connection: 'elsewhere' }, 'Order is not registered on the connection "elsewhere".'],
])('%j stops the boot', async (options, message) => {
  const { entities, Order } = defineShop();
  const error = await failure(boot(entities, controllerOf('orders', Order, options)));
  expect(error.message).toMatch(/^OrdersController: /);
  expect(error.message).toContain(message);
});

test('restore needs a paranoid entity, and a controller needs an entity', async () => {
  const { entities, Tag } = defineShop();
  const error = await failure(boot(entities, controllerOf('tags', Tag, { routes: { restore: true } })));
  expect(error.message).toContain('Tag is not paranoid');
  expect(() => CrudController(undefined)).toThrow('circular import');
});

test('a guard that Nest would skip stops the boot', async () => {
  const { entities, Tag } = defineShop();
  class Closed {
    canActivate = () => false;
  }
  class Guarded extends CrudController(Tag) {
    @UseGuards(Closed) list(request) {
      return super.list(request);
    }
  }
  @Controller('tags')
  class TagsController extends Guarded {
    list(request) {
      return super.list(request);
    }
  }
  expect((await failure(boot(entities, TagsController))).message).toContain(
    'uses Closed. Repeat that decorator',
  );
});

test('a controller class serves one application after another', async () => {
  const { entities, Tag } = defineShop();
  const calls = [];
  const guard = { canActivate: () => calls.push('guard') > 0 };
  @Controller('tags')
  class TagsController extends CrudController(Tag, { routes: { create: [UseGuards(guard)] } }) {
    create(request) {
      calls.push('create');
      return super.create(request);
    }
  }
  for (const id of [1, 2]) {
    const { app, close } = await boot(entities, TagsController, {});
    const { body } = await supertest(app.getHttpServer()).post('/tags').send({});
    await close();
    expect([body.id, calls.splice(0)]).toEqual([id, ['guard', 'create']]);
  }
});

test('a database that hangs up on new connections is 503', async () => {
  const { entities, Tag } = defineShop();
  const { app, close, sequelize } = await boot(entities, controllerOf('tags', Tag));
  const hangsUp = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(hangsUp, 'listening');
  sequelize.beforeConnect((config) => {
    Object.assign(config, { host: '127.0.0.1', port: hangsUp.address().port });
  });
  await sequelize.connectionManager.pool.destroyAllNow();

  const response = await supertest(app.getHttpServer()).get('/tags');
  await close();
  hangsUp.close();
  expect(problem(response)).toEqual([503, 'database_unavailable']);
});

test('a function picks the database of each request', async () => {
  @Table({ tableName: 'memos' })
  class Memo extends Model {
    @Column(DataType.TEXT) text;
  }
  const databases = { north: await createScratchDatabase(), south: await createScratchDatabase() };
  const module = await Test.createTestingModule({
    imports: Object.entries(databases).flatMap(([name, { url }]) => [
      SequelizeModule.forRoot({
        name,
        dialect: 'postgres',
        uri: url,
        autoLoadModels: true,
        repositoryMode: true,
        logging: false,
      }),
      ResourcesModule.forRoot({ connection: name, entities: [Memo] }),
    ]),
    controllers: [controllerOf('memos', Memo, { connection: ({ headers }) => headers['x-site'] })],
  }).compile();
  const app = await module.createNestApplication({ logger: false }).init();
  try {
    const post = (text) => supertest(app.getHttpServer()).post('/memos').send({ text });
    for (const site of ['north', 'south']) await post(site).set('x-site', site).expect(201);
    await post('west').set('x-site', 'west').expect(404);
    await post('nowhere').expect(404);
    for (const [text, { url }] of Object.entries(databases))
      expect(await runOnce(url, 'SELECT text FROM memos')).toEqual([{ text }]);
  } finally {
    await app.close();
    for (const { drop } of Object.values(databases)) await drop();
  }
});

test('a controller without the module says what to import', async () => {
  const controllers = [controllerOf('products', defineShop().Product)];
  await expect(Test.createTestingModule({ controllers }).compile()).rejects.toThrow(
    'ResourcesModule.forRoot()',
  );
});

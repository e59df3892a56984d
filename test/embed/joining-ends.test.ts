import { AsyncLocalStorage } from 'node:async_hooks';
import { jest } from '@jest/globals';
import { Controller } from '@nestjs/common';
import { ValidateBy } from 'class-validator';
import { CrudController, Embedded, QueryService } from 'nestjs-sequelize-resources';
import { Sequelize } from 'sequelize';
import { Column, DataType, HasMany, Model } from 'sequelize-typescript';
import supertest from 'supertest';
import { startApp } from '../support/app.js';
import { failure, table, useEmbed } from './support.js';

/** What the application's code does, by the place that it runs in. */
let code = {};
afterEach(() => (code = {}));
const at = (place, transaction?) => code[place]?.(transaction);

@table('jobs')
class Job extends Model {
  @Column(DataType.TEXT) declare name;
}

@table('posts', {
  hooks: {
    beforeValidate: (_, { transaction }) => at('beforeValidate', transaction),
    beforeCreate: (_, { transaction }) => at('beforeCreate', transaction),
    afterCreate: (_, { transaction }) => at('afterCreate', transaction),
    beforeFind: ({ transaction }) => at('beforeFind', transaction),
    afterFind: (_, { transaction }) => at('afterFind', transaction),
  },
  validate: { isSound: () => at('a model validator') },
})
class Post extends Model {
  @ValidateBy({ name: 'isFine', validator: { validate: async () => (await at('a class validator'), true) } })
  @Column(DataType.TEXT)
  declare title;
}

@table('lists')
class List extends Model {
  @Embedded() @HasMany(() => Job, 'listId') declare jobs;
}

@Controller('posts')
class Posts extends CrudController(Post) {
  override async beforeCreate(_, { transaction }) {
    await at("a controller's hook", transaction);
  }
  override async afterCreate() {
    await at('the end');
  }
}

@Controller('lists')
class Lists extends CrudController(List) {}

const entities = [Post, List];
const options = (resources = {}) => ({
  controllers: [Posts, Lists],
  resources: { onWrite: ({ transaction }) => at('onWrite', transaction), ...resources },
});
const post = (t) => supertest(t.app.getHttpServer()).post('/posts').send({ title: 'a' });
const refuse = () => Promise.reject(new Error('no'));

const withTransaction = [
  'beforeValidate',
  'beforeCreate',
  'afterCreate',
  'beforeFind',
  'afterFind',
  'onWrite',
  "a controller's hook",
];

describe('by default', () => {
  const t = useEmbed(entities, options());

  it('a query that a hook begins and does not await still joins', async () => {
    code = { afterCreate: () => void Job.create({ name: 'own' }), 'the end': refuse };
    await post(t).expect(500);
    expect(await t.table('jobs', 'name')).toEqual([]);
  });

  describe.each([...withTransaction, 'a model validator', 'a class validator'])('in %s', (place) => {
    it('a query is undone with the write', async () => {
      const hook = async () => void (await Job.create({ name: 'own' }));
      code = { [place]: hook, 'the end': refuse };
      await post(t).expect(500);
      expect(await t.table('jobs', 'name')).toEqual([]);
      code = { [place]: hook };
      await post(t).expect(201);
      expect(await t.table('jobs', 'name')).toEqual([['own']]);
    });

    it("a worker that is started keeps others' work out of the write", async () => {
      let feed, worker;
      const fed = new Promise((resolve) => (feed = resolve));
      const work = async () => {
        await fed;
        await Job.create({ name: 'model' });
        await t.embed.insert(Job, { name: 'service' });
        await t.sequelize.transaction((transaction) => Job.create({ name: 'transaction' }, { transaction }));
      };
      code = {
        [place]: () => void (worker ??= work()),
        async 'the end'() {
          setImmediate(feed);
          await worker;
          await refuse();
        },
      };
      await post(t).expect(500);
      expect(await t.table('jobs', 'name')).toEqual([['model'], ['service'], ['transaction']]);
      expect(await t.table('posts', 'title')).toEqual([]);
    });
  });
});

describe('every write hook of a controller', () => {
  const hooks = ['Update', 'Delete', 'Association', 'List'].flatMap((name) => [
    `before${name}`,
    `after${name}`,
  ]);
  @Controller('lists')
  class Hooked extends CrudController(List, { associations: ['jobs'], routes: { deleteMany: true } }) {}
  for (const name of hooks) Hooked.prototype[name] = () => at(name);
  const t = useEmbed(entities, { controllers: [Hooked] });

  it.each([
    ['beforeUpdate', 'patch', '/lists/1'],
    ['afterUpdate', 'patch', '/lists/1'],
    ['beforeDelete', 'delete', '/lists/1'],
    ['afterDelete', 'delete', '/lists/1'],
    ['beforeList', 'delete', '/lists?filter[id]=1'],
    ['beforeAssociation', 'post', '/lists/1/jobs'],
    ['afterAssociation', 'post', '/lists/1/jobs'],
  ])('joins it, as %s does', async (name, verb, url) => {
    await List.create();
    code = { [name]: () => Job.create({ name: 'own' }).then(refuse) };
    await supertest(t.app.getHttpServer())[verb](url).send({}).expect(500);
    expect(await t.table('jobs', 'name')).toEqual([]);
  });
});

describe('a call that runs no hook', () => {
  const t = useEmbed(entities, options({ onWrite: undefined }));

  it('enters no async context', async () => {
    const run = jest.spyOn(AsyncLocalStorage.prototype, 'run');
    const http = supertest(t.app.getHttpServer());
    await http
      .post('/lists')
      .send({ jobs: [{ name: 'a' }] })
      .expect(201);
    await http
      .put('/lists/1')
      .send({ jobs: [{ name: 'b' }] })
      .expect(200);
    await http.get('/lists').expect(200);
    await http.delete('/lists/1').expect(204);
    expect(run).not.toHaveBeenCalled();
    await post(t).expect(201);
    expect(run).toHaveBeenCalled();
    run.mockRestore();
  });
});

describe('under joinHookQueries: false', () => {
  const session = ({ tenant }) => ({ settings: { 'app.tenant': tenant } });
  const t = useEmbed(entities, options({ joinHookQueries: false, session }));

  it('leaves the methods of Sequelize alone, and commits once', async () => {
    const log = [];
    t.sequelize.options.logging = (line) => log.push(line);
    await t.embed.insert(List, {});
    t.sequelize.options.logging = false;
    await t.embed.insert(List, { jobs: [{ name: 'a' }] });
    expect(await t.table('jobs', 'name', 'listId')).toEqual([['a', 2]]);
    expect(log.filter((line) => line.includes('COMMIT'))).toHaveLength(1);
    expect(Object.values(t.sequelize).filter((value) => typeof value === 'function')).toEqual([]);
    expect(t.sequelize.query).toBe(Sequelize.prototype.query);
  });

  it.each(withTransaction)('undoes only what %s does in the transaction', async (place) => {
    code = {
      async [place](transaction) {
        await Job.create({ name: 'apart' });
        await Job.create({ name: 'passed' }, { transaction });
        await t.embed.insert(Job, { name: 'passed to a service' }, undefined, { transaction });
      },
      'the end': refuse,
    };
    await post(t).expect(500);
    expect(await t.table('jobs', 'name')).toEqual([['apart']]);
  });

  it("undoes a failed write in the caller's transaction, and no more", async () => {
    code = { afterCreate: (transaction) => Job.create({ name: 'hook' }, { transaction }).then(refuse) };
    await t.sequelize.transaction(async (transaction) => {
      await t.embed.insert(Job, { name: 'kept' }, undefined, { transaction });
      await failure(t.embed.insert(Post, { title: 'a' }, undefined, { transaction }));
    });
    expect([await t.table('jobs', 'name'), await t.table('posts', 'title')]).toEqual([[['kept']], []]);
  });

  it.each(['beforeFind', 'afterFind'])("gives %s a transaction with the caller's settings", async (place) => {
    await Post.create({ title: 'a' });
    let seen;
    code = {
      async [place](transaction) {
        seen = await t.sequelize.query(`SELECT current_setting('app.tenant') AS tenant`, {
          transaction,
          plain: true,
        });
      },
    };
    await t.get(QueryService).find(Post, {}, { context: { tenant: 'a' } });
    expect(seen).toEqual({ tenant: 'a' });
  });
});

it('stops the boot where a hook could change the search path of its call', async () => {
  const sequelize = { dialectOptions: { prependSearchPath: true } };
  const error = await failure(startApp({ entities, sequelize, resources: { joinHookQueries: false } }));
  expect(error.message).toMatch(/`joinHookQueries: false`.*`prependSearchPath`/);
});

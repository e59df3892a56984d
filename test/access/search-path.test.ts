import { Controller } from '@nestjs/common';
import { CrudController, Embedded, QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { failure, useEmbed } from '../embed/support.js';

describe.each([true, false])('with prependSearchPath: %s', (prependSearchPath) => {
  @Table({ tableName: 'notes', timestamps: false })
  class Note extends Model {
    @Column(DataType.TEXT) declare text;
    @Embedded() @HasMany(() => Mark, 'noteId') declare marks;
  }

  @Table({ tableName: 'marks', timestamps: false })
  class Mark extends Model {
    @Column(DataType.TEXT) declare text;
  }

  @Controller('notes')
  class Notes extends CrudController(Note) {}

  const t = useEmbed([Note], {
    controllers: [Notes],
    sequelize: { pool: { max: 1 }, dialectOptions: { prependSearchPath } },
    resources: { searchPath: ({ headers }) => headers.tenant },
  });
  const schemas = ['public', 'north', '"South Side"'];

  beforeAll(async () => {
    for (const schema of schemas.slice(1)) {
      await t.sequelize.query(`
        CREATE SCHEMA ${schema};
        CREATE TABLE ${schema}.notes (id serial PRIMARY KEY, text text);
        CREATE TABLE ${schema}.marks (id serial PRIMARY KEY, text text, "noteId" int REFERENCES ${schema}.notes)`);
    }
  });
  beforeEach(async () => {
    for (const schema of schemas)
      await t.sequelize.query(`INSERT INTO ${schema}.notes (text) VALUES ('${schema}')`);
  });
  afterEach(() => (Note.options.hooks = {}));

  const read = async (options?) =>
    (await t.get(QueryService).find(Note, {}, options)).map(({ text }) => text);
  const marks = () =>
    Promise.all(schemas.map(async (schema) => (await t.table(`${schema}.marks`, 'text')).flat()));
  const write = (text, options?) => t.embed.insert(Note, { marks: [{ text }] }, undefined, options);

  it("a call has its own path, and the next one the connection's", async () => {
    expect([await read({ searchPath: 'North, public' }), await read()]).toEqual([['north'], ['public']]);
    await write('s', { searchPath: '"South Side"' });
    await write('p');
    expect(await marks()).toEqual([['p'], [], ['s']]);
  });

  it("does not outlast a call in the caller's transaction", async () => {
    await t.sequelize.transaction(async (transaction) => {
      await write('n', { transaction, searchPath: 'north' });
      expect(await read({ transaction })).toEqual(['public']);
      await Mark.create({ text: 'p' }, { transaction });
    });
    expect(await marks()).toEqual([['p'], ['n'], []]);
  });

  it('holds for what hooks query, and for the rest of the write', async () => {
    Note.addHook('beforeCreate', async (_, { transaction }) => {
      await Mark.create({ text: 'given' }, { transaction });
      await Mark.create({ text: 'joined' });
      await Mark.findOrCreate({ where: { text: 'own' } });
      await t.embed.insert(Mark, { text: 'service' });
    });
    const counts = [];
    Note.addHook('beforeFind', async () => void counts.push(await Mark.count()));
    await write('n', { searchPath: 'north', reload: false });
    await read({ searchPath: 'north' });
    expect([await marks(), counts.at(-1)]).toEqual([[[], ['given', 'joined', 'n', 'own', 'service'], []], 5]);
  });

  it('comes from the request', async () => {
    const http = supertest(t.app.getHttpServer());
    await http
      .post('/notes')
      .set('tenant', 'north')
      .send({ marks: [{ text: 'n' }] })
      .expect(201);
    expect((await http.get('/notes/1').set('tenant', '"South Side"')).body.text).toBe('"South Side"');
    expect([(await http.get('/notes/1')).body.text, await marks()]).toEqual(['public', [[], ['n'], []]]);
  });

  it.each(['', 'north; DROP TABLE notes', 'a b', 'north,', '"open', null, 7])(
    '%j is refused',
    async (searchPath) => {
      expect((await failure(read({ searchPath }))).message).toMatch(/must name one or more schemas/);
    },
  );

  if (!prependSearchPath) return;

  it('is never the one that a pooled connection last had', async () => {
    const visit = (transaction?) => Note.findAll({ searchPath: 'north', transaction });
    expect(await visit().then(() => read())).toEqual(['public']);
    await visit().then(() => write('a'));
    await t.sequelize.transaction(async (transaction) => {
      expect(await visit(transaction).then(() => read({ transaction }))).toEqual(['public', null]);
      await visit(transaction).then(() => write('b', { transaction }));
    });
    expect(await marks()).toEqual([['a', 'b'], [], []]);
  });

  it("stays the write's when a hook names another", async () => {
    Note.addHook('beforeCreate', (_, { transaction }) =>
      Mark.create({ text: 'p' }, { transaction, searchPath: 'public' }),
    );
    await write('n', { searchPath: 'north' });
    expect(await marks()).toEqual([['p'], ['n'], []]);
  });
});

import { jest } from '@jest/globals';
import { Controller, Logger } from '@nestjs/common';
import { Exclude, Expose } from 'class-transformer';
import {
  CrudController,
  Embedded,
  Field,
  QueryService,
  Searchable,
  SearchService,
  SerializerService,
} from 'nestjs-sequelize-resources';
import { literal } from 'sequelize';
import { BelongsTo, Column, DataType, DefaultScope, HasMany, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { startApp } from '../support/app.js';

let t;
afterEach(async () => {
  await t.close();
  jest.restoreAllMocks();
});

/** Serves members, alone and in teams. `prepare` gives the model its habit before the boot. */
async function serve(prepare) {
  @Searchable({ fields: { name: 'A', secret: 'B' } })
  @Table({ tableName: 'members', timestamps: false })
  class Member extends Model {
    @Column(DataType.TEXT) declare name;
    @Column({ type: DataType.TEXT, field: 'the_secret' }) declare secret;
    @Column(DataType.BOOLEAN) declare shy;
    @Column(DataType.JSONB) declare settings;
    @BelongsTo(() => Team, 'teamId') declare team;
  }
  @Table({ tableName: 'teams', timestamps: false })
  class Team extends Model {
    @Embedded() @HasMany(() => Member, 'teamId') declare members;
  }
  @Controller('members')
  class Members extends CrudController(Member, { include: ['team'] }) {}
  @Controller('teams')
  class Teams extends CrudController(Team, { include: ['members'], associations: true }) {}

  const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
  const afterBoot = prepare(Member, Team);
  const context = ({ headers }) => ({ tags: [headers.tag] });
  t = await startApp({ entities: [Team], controllers: [Members, Teams], resources: { context } });
  if (typeof afterBoot === 'function') afterBoot();
  const warnings = warn.mock.calls.map(([line]) => line).filter((line) => /toJSON|default scope/.test(line));
  return { Member, http: supertest(t.app.getHttpServer()), warnings };
}

const json = (toJSON) => (Member) => void (Member.prototype.toJSON = toJSON);
const hook = (name, run) => (Member) => () => Member.addHook(name, run);
const withoutSecret = json(function () {
  const values = { ...this.get() };
  delete values.secret;
  return values;
});

const habits = {
  'toJSON that deletes it': withoutSecret,
  'toJSON that lists the others': json(function () {
    return { id: this.id, name: this.name, teamId: this.teamId };
  }),
  'toJSON that sets it undefined': json(function () {
    return { ...this.get(), secret: undefined };
  }),
  'toJSON that masks it': json(function () {
    return { ...this.get(), secret: `...${this.secret.slice(-1)}` };
  }),
  'toJSON that masks it by a pattern': json(function () {
    return { ...this.get(), secret: this.secret.replace(/^hush/, '****') };
  }),
  'toJSON that drops it by a flag': json(function () {
    return Object.fromEntries(Object.entries(this.get()).filter(([name]) => this.shy || name !== 'secret'));
  }),
  'toJSON that drops it for one name': json(function () {
    const values = { ...this.get() };
    if (values.name === 'root') delete values.secret;
    return values;
  }),
  'toJSON that fails on samples': json(function () {
    const { secret: _, ...rest } = this.get();
    return { ...rest, name: JSON.parse(this.name) };
  }),
  '@Exclude': (Member) => Exclude()(Member.prototype, 'secret'),
  '@Exclude for output': (Member) => Exclude({ toPlainOnly: true })(Member.prototype, 'secret'),
  '@Exclude on the class'(Member) {
    Exclude()(Member);
    for (const name of ['id', 'name', 'teamId']) Expose()(Member.prototype, name);
  },
  '@Expose for a group': (Member) => Expose({ groups: ['admin'] })(Member.prototype, 'secret'),
  'a find hook that excludes it': hook('beforeFind', (options) => {
    options.attributes ??= { exclude: ['secret'] };
  }),
  'a find hook that lists the others': hook('beforeFind', (options) => {
    options.attributes = ['id', 'name', 'teamId', [literal('NULL'), 'secret']];
  }),
  'a find hook that filters the final list': hook('beforeFindAfterOptions', (options) => {
    options.attributes = options.attributes.filter((item) => ![item].flat().includes('secret'));
  }),
  'a default scope set late': (Member) => () =>
    Member.addScope('defaultScope', { attributes: { exclude: ['secret'] } }, { override: true }),
};

it.each(Object.keys(habits))('an attribute hidden by %s is written, and never read', async (habit) => {
  const { Member, http } = await serve(habits[habit]);
  const answers = [
    await http
      .post('/teams')
      .send({ members: [{ name: 'ann', secret: 'hush-1' }] })
      .expect(201),
    await http.post('/members').send({ name: 'bob', secret: 'hush-2', teamId: 1 }).expect(201),
    await http.patch('/members/2').send({ secret: 'hush-3' }).expect(200),
  ];
  for (const path of ['/members', '/members/1', '/teams?include=members', '/teams/1/members'])
    answers.push(await http.get(path).expect(200));
  for (const { text } of answers)
    expect([/ann|bob/.test(text), text.includes('hush')]).toEqual([true, false]);

  await http
    .put('/teams/1')
    .send((await http.get('/teams/1?include=members')).body)
    .expect(200);
  expect(await t.rows('SELECT the_secret FROM members ORDER BY id')).toEqual([
    { the_secret: 'hush-1' },
    { the_secret: 'hush-3' },
  ]);

  for (const path of [
    '/members?filter[secret]=hush-1',
    '/members?sort=secret',
    '/members?fields=secret',
    '/teams?filter[members.secret]=hush-1',
    '/teams?fields=members.secret',
  ]) {
    const { status, body } = await http.get(path);
    expect([path, status, body.errors?.[0].code]).toEqual([path, 400, 'unknown_field']);
  }
  const guest = { context: {} };
  await expect(t.get(QueryService).paginate(Member, { sort: ['secret'] }, guest)).rejects.toThrow(
    /nknown field/,
  );
  const found = (text) => t.get(SearchService).search(Member, text, {}, guest);
  await t.get(SearchService).refresh(Member);
  expect([(await found('ann')).length, await found('hush')]).toEqual([1, []]);
  const named = { fields: ['secret'], filter: { secret: 'hush-1' } };
  expect(await t.get(QueryService).find(Member, named)).toMatchObject([{ secret: 'hush-1' }]);
});

describe.each([
  'toJSON that deletes it',
  '@Exclude',
  'a find hook that excludes it',
  'a default scope set late',
])('what %s hides', (habit) => {
  it.each([
    [{ hidden: false }, [true, true]],
    [{ tags: ['admin'] }, [false, true]],
    [{ label: 'Secret' }, [false, false]],
  ])('under @Field(%j) is shown to a guest and an admin: %j', async (rules, expected) => {
    const { Member, http } = await serve(
      (Member) => (Field(rules)(Member.prototype, 'secret'), habits[habit](Member)),
    );
    await Member.create({ secret: 'hush' });
    const shows = async (tag) => (await http.get('/members').set('tag', tag)).text.includes('hush');
    expect([await shows('guest'), await shows('admin')]).toEqual(expected);
  });
});

it('a find hook can hide an attribute from some callers only', async () => {
  const { Member, http } = await serve(
    hook('beforeFind', (options) => {
      if (!options.context?.tags.includes('admin')) options.attributes = { exclude: ['secret'] };
    }),
  );
  await Member.create({ secret: 'hush' });
  const secretFor = async (tag) => (await http.get('/members/1').set('tag', tag)).body.secret;
  expect([await secretFor('guest'), await secretFor('admin'), await secretFor('guest')]).toEqual([
    undefined,
    'hush',
    undefined,
  ]);
  expect(await t.get(QueryService).findOne(Member, 1)).not.toHaveProperty('secret');
});

it('a relation, or a JSON column with a key that toJSON deletes, is hidden too', async () => {
  const { Member, http } = await serve(
    json(function () {
      const { team: _, ...values } = this.get({ plain: true });
      delete values.settings?.token;
      return values;
    }),
  );
  await Member.create({ name: 'ann', settings: { token: 'hush' } });
  await http.get('/members?include=team').expect(400);
  expect((await http.get('/members')).text).not.toContain('hush');
});

it('a JSON column that toJSON hands on without one of its keys is hidden', async () => {
  const without = (object, key) => Object.fromEntries(Object.entries(object).filter(([own]) => own !== key));
  const { Member, http, warnings } = await serve(
    json(function () {
      return { ...this.get(), settings: without(this.settings, 'token') };
    }),
  );
  await Member.create({ name: 'ann', settings: { token: 'hush' } });
  expect((await http.get('/members').expect(200)).text).not.toContain('hush');
  expect(warnings).toEqual([expect.stringMatching(/changes "settings"/)]);
});

it("a plain toJSON is followed without a word, and gives Sequelize's JSON", async () => {
  const { Member, http, warnings } = await serve(withoutSecret);
  const member = await Member.create({ name: 'ann', secret: 'hush', shy: false, settings: { a: 1 } });
  expect([(await http.get('/members/1')).body, t.get(SerializerService).serialize(member), warnings]).toEqual(
    [member.toJSON(), member.toJSON(), []],
  );
});

it.each([
  ['toJSON that masks it', /changes "secret"/],
  ['toJSON that drops it for one name', /changes "secret".*depends on conditions/],
  ['toJSON that fails on samples', /fails on sample rows/],
  ['a rename', /keys that it adds are not served: "title"/],
])('the boot says once that it cannot follow %s', async (habit, message) => {
  const rename = json(function () {
    const { name, ...rest } = this.get();
    return { ...rest, title: name };
  });
  expect((await serve(habits[habit] ?? rename)).warnings).toEqual([expect.stringMatching(message)]);
});

it('the boot names what only an include of a default scope leaves out', async () => {
  const { warnings } = await serve((Member, Team) => {
    Field({ hidden: true })(Member.prototype, 'settings');
    DefaultScope(() => ({ include: [{ model: Member, attributes: { exclude: ['secret', 'settings'] } }] }))(
      Team,
    );
  });
  expect(warnings).toEqual([
    expect.stringContaining('default scope of Team leaves out Member.secret, which'),
  ]);
});

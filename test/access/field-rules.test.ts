import {
  EmbedService,
  Embedded,
  Field,
  QueryService,
  Resource,
  SerializerService,
} from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  Column,
  DataType,
  DefaultScope,
  ForeignKey,
  HasMany,
  Model,
  PrimaryKey,
  Table,
} from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

const SECRET = 'classified';

@Resource({ policy: { assign: ({ region }) => (region ? { region } : {}) } })
@Table({ timestamps: false })
class Club extends Model {
  @Column(DataType.STRING) declare region;
  @Embedded() @HasMany(() => Member) declare members;
  @Field({ tags: ['admin'] }) @Embedded() @HasMany(() => Audit) declare audits;
}

@Resource({ schemas: { brief: { fields: ['name', 'club'] } } })
@DefaultScope(() => ({ attributes: { exclude: ['excluded'] } }))
@Table({ updatedAt: false })
class Member extends Model {
  @Field({ as: 'fullName' }) @Column(DataType.STRING(12)) declare name;
  @Field({ hidden: true }) @Column({ type: DataType.STRING, unique: true }) declare hidden;
  @Field({ writeOnly: true }) @Column(DataType.STRING) declare password;
  @Field({ tags: ['admin'] }) @Column(DataType.STRING) declare tagged;
  @Column(DataType.STRING) declare excluded;
  @Field({ hidden: true }) @Column(DataType.VIRTUAL) get derived() {
    return SECRET;
  }
  @Field({ readOnly: true }) @Column(DataType.STRING) declare badge;
  @Field({ writeTags: ['admin'] }) @Column(DataType.STRING) declare role;
  @Field({ filterable: false }) @Column(DataType.STRING) declare motto;
  @Field({ sortable: false }) @Column(DataType.STRING) declare bio;
  @ForeignKey(() => Club) @Column(DataType.INTEGER) declare clubId;
  @BelongsTo(() => Club) declare club;
  @ForeignKey(() => Member) @Column(DataType.INTEGER) declare mentorId;
  @Field({ writeTags: ['admin'] }) @BelongsTo(() => Member, 'mentorId') declare mentor;
  @Field({ writeTags: ['admin'] }) @ForeignKey(() => Member) @Column(DataType.INTEGER) declare sponsorId;
  @BelongsTo(() => Member, 'sponsorId') declare sponsor;
}

@Table({ timestamps: false })
class Audit extends Model {
  @Column(DataType.STRING) declare text;
  @ForeignKey(() => Club) @Column(DataType.INTEGER) declare clubId;
}

@Table({ timestamps: false })
class Voucher extends Model {
  @Field({ format: (id) => `v${id}`, parse: (code) => /^v(\d+)$/.exec(code)?.[1] })
  @PrimaryKey
  @Column(DataType.INTEGER)
  declare id;
  @Field({ as: 'title' }) @Column(DataType.STRING) declare label;
  @Field({ as: 'heading' }) @Column(DataType.STRING) declare title;
}

const app = useApp({ entities: [Club, Voucher] });
let query, embed, serializer;
const [regular, admin] = [{ context: {} }, { context: { tags: ['other', 'admin'] } }];

beforeEach(async () => {
  [query, embed, serializer] = [QueryService, EmbedService, SerializerService].map(app.get);
  await Club.create({});
  await Member.create({
    name: 'first',
    hidden: SECRET,
    password: SECRET,
    tagged: SECRET,
    excluded: SECRET,
    badge: 'gold',
    role: 'user',
    clubId: 1,
  });
  await Audit.create({ text: SECRET, clubId: 1 });
});
const storedMember = async () => (await app.rows('SELECT * FROM "Members" WHERE id = 1'))[0];
const update = (values, options = regular) => embed.update(Member, { id: 1, ...values }, undefined, options);

/** The response to a use of `name`, with the name itself blanked. */
const answerTo = async (use, name) =>
  JSON.stringify((await failure(use(name))).getResponse()).replaceAll(name, '*');
const finding = (entity, queryFor) => (name, options) => query.find(entity, queryFor(name), options);

const reads = {
  select: finding(Member, (name) => ({ fields: [name] })),
  filter: finding(Member, (name) => ({ filter: { or: [{ not: { [name]: { startsWith: 'c' } } }] } })),
  sort: finding(Member, (name) => ({ sort: [`-${name}`] })),
  cursor: (name, options) => query.paginate(Member, { sort: [name] }, options),
  count: (name, options) => query.count(Member, { filter: { [name]: SECRET } }, options),
  'nested select': finding(Club, (name) => ({ fields: [`members.${name}`] })),
  'include filter': finding(Club, (name) => ({ include: { members: { filter: { [name]: SECRET } } } })),
  'include sort': finding(Club, (name) => ({ include: { members: { sort: [name] } } })),
  'relation filter': finding(Club, (name) => ({ filter: { members: { every: { [name]: SECRET } } } })),
  'count filter': finding(Club, (name) => ({
    filter: { members: { count: { eq: 1, filter: { [name]: SECRET } } } },
  })),
  'deep filter': finding(Member, (name) => ({ filter: { [`club.members.${name}`]: SECRET } })),
};
const writes = {
  write: (name, options) => update({ [name]: 'new' }, options),
  'nested write': (name, options) => embed.insert(Club, { members: [{ [name]: 'new' }] }, undefined, options),
};

describe.each([
  ['hidden', regular],
  ['hidden', admin],
  ['password', regular],
  ['tagged', regular],
  ['excluded', regular],
  ['badge', { context: { tags: ['brief'] } }],
])('%s, for %j', (name, options) => {
  test.each(Object.entries(name === 'password' ? reads : { ...reads, ...writes }))(
    'is unknown to a %s, and is not suggested',
    async (_, use) => {
      const before = await storedMember();
      const unknown = await answerTo((field) => use(field, options), 'zzzzzz');
      expect(unknown).toMatch(/Unknown field/);
      expect(await answerTo((field) => use(field, options), name)).toBe(unknown);
      expect(await answerTo((field) => use(field, options), `${name}x`)).toBe(unknown);
      expect(await storedMember()).toEqual(before);
    },
  );
});

const responses = {
  find: (options) => query.find(Member, {}, options),
  include: (options) => query.find(Club, { include: ['members.club.members'] }, options),
  instances: (options) => query.find(Club, { include: ['members'] }, { ...options, plain: false }),
  page: (options) => query.paginate(Member, {}, options),
  update: (options) => update({ name: 'new' }, options),
  'nested update': (options) =>
    embed.update(Club, { id: 1, members: [{ id: 1, password: SECRET }] }, undefined, options),
  insert: (options) => embed.insert(Member, { password: SECRET }, undefined, options),
  'reload as instances': (options) =>
    embed.update(Club, { id: 1 }, undefined, { ...options, reload: { plain: false } }),
  'reload with an include': (options) =>
    embed.update(Member, { id: 1 }, undefined, {
      ...options,
      reload: { include: ['club.audits', 'club.members'] },
    }),
  serialize: async ({ context }) => {
    const club = await Club.findByPk(1, { include: [Member.unscoped(), Audit] });
    return context ? serializer.serialize(club) : club;
  },
};

test.each(Object.entries(responses))(
  'the response of %s holds secrets for the server only',
  async (_, respond) => {
    expect(JSON.stringify(await respond(regular))).not.toContain(SECRET);
    expect(JSON.stringify(await respond({}))).toContain(SECRET);
  },
);

test('a plan and an error hold no secret', async () => {
  expect(JSON.stringify(await embed.plan(Club, { id: 1, members: [] }, undefined, regular))).not.toContain(
    SECRET,
  );

  Member.addHook('beforeCreate', 'collide', (member) => void (member.hidden = SECRET));
  const error = await failure(embed.insert(Member, {}, undefined, regular)).finally(() =>
    Member.removeHook('beforeCreate', 'collide'),
  );
  expect(error.code).toBe('unique_violation');
  expect(JSON.stringify(error.getResponse())).not.toMatch(/classified|hidden/);
});

describe('tags', () => {
  const tagged = (...values) => values.map((tagged) => ({ tagged }));
  const ids = (...values) => values.map((id) => ({ id }));
  const clubs = (...lists) => lists.map((members) => ({ members }));
  const answers = {
    select: tagged(SECRET, 'bare', SECRET, 'open'),
    filter: ids(2, 4),
    sort: tagged('open', SECRET, SECRET, 'bare'),
    cursor: { nodes: tagged('bare', SECRET, SECRET, 'open') },
    count: 2,
    'nested select': clubs(tagged(SECRET, 'bare'), tagged(SECRET), tagged('open')),
    'include filter': clubs(ids(1), ids(3), []),
    'include sort': clubs(ids(2, 1), ids(3), ids(4)),
    'relation filter': ids(2),
    'count filter': ids(1, 2),
    'deep filter': ids(1, 2, 3),
  };

  test.each(Object.entries(reads))('open a field to a %s', async (kind, use) => {
    await Club.bulkCreate([{}, {}]);
    await Member.bulkCreate([
      { tagged: 'bare', clubId: 1 },
      { tagged: SECRET, clubId: 2 },
      { tagged: 'open', clubId: 3 },
    ]);
    expect({ answer: await use('tagged', admin) }).toMatchObject({ answer: answers[kind] });
  });

  test('open it to writes', async () => {
    expect((await update({ tagged: 'new' }, admin)).tagged).toBe('new');
    expect((await storedMember()).tagged).toBe('new');
  });

  test.each(
    Object.entries({
      include: (name) => query.find(Club, { include: [name] }, regular),
      fields: (name) => query.find(Club, { fields: [`${name}.id`] }, regular),
      filter: (name) => query.find(Club, { filter: { [name]: { count: 1 } } }, regular),
      counts: (name) => query.find(Club, { counts: [name] }, regular),
      sort: (name) => query.find(Club, { sort: [`${name}Count`] }, regular),
      write: (name) => embed.update(Club, { id: 1, [name]: [] }, undefined, regular),
    }),
  )('on a relation make it unknown to a %s', async (_, use) => {
    expect(await answerTo(use, 'audits')).toBe(await answerTo(use, 'zzzzzz'));
    expect((await query.findOne(Club, 1, { include: ['audits'] }, admin)).audits).toHaveLength(1);
  });
});

describe('writing', () => {
  test('writeOnly is stored', async () => {
    await update({ password: 'new' });
    expect((await storedMember()).password).toBe('new');
  });

  test('readOnly is ignored, as timestamps are, except from server code', async () => {
    const before = await storedMember();
    await update({ badge: 'new', createdAt: '2000-01-01' }, admin);
    expect(await storedMember()).toEqual(before);
    await update({ badge: 'new' }, {});
    expect((await storedMember()).badge).toBe('new');
  });

  test.each([
    [{ role: 'owner' }, { role: 'owner' }],
    [{ mentor: { id: 1 } }, { mentorId: 1 }],
    [{ mentorId: 1 }, { mentorId: 1 }],
    [{ sponsor: { id: 1 } }, { sponsorId: 1 }],
    [{ sponsorId: 1 }, { sponsorId: 1 }],
  ])('writeTags keep %j to the tag, though anyone may send it back unchanged', async (values, stored) => {
    const before = await storedMember();
    expect((await failure(update(values))).status).toBe(403);
    expect((await failure(embed.insert(Member, values, undefined, regular))).status).toBe(403);
    expect(await app.rows('SELECT * FROM "Members"')).toEqual([before]);

    await update(values, admin);
    await update({ ...values, bio: 'new' });
    expect(await storedMember()).toMatchObject({ ...stored, bio: 'new' });
  });

  test('what was read can be written back, and keeps what was not shown', async () => {
    const before = await storedMember();
    const club = await query.findOne(Club, 1, { include: ['members'], counts: ['members'] }, regular);
    for (const document of [club, serializer.serialize(club, Club)])
      await embed.update(Club, document, undefined, regular);
    expect([await storedMember(), await Audit.count()]).toEqual([before, 1]);
  });

  test('assign overrides what was sent', async () => {
    const options = { context: { region: 'north' } };
    await embed.insert(Club, { region: 'south' }, undefined, options);
    await embed.update(Club, { id: 2, region: 'south' }, undefined, options);
    expect(await app.rows('SELECT region FROM "Clubs" WHERE id = 2')).toEqual([{ region: 'north' }]);
  });
});

test('filterable and sortable close one use each, for callers', async () => {
  const issue = async (asked) => (await failure(query.find(Member, asked, regular))).errors[0].code;
  expect([await issue({ filter: { motto: null } }), await issue({ sort: ['bio'] })]).toEqual([
    'not_filterable',
    'not_sortable',
  ]);
  expect(await query.find(Member, { filter: { bio: null }, sort: ['motto'] }, regular)).toHaveLength(1);
  expect(await query.find(Member, { filter: { motto: null }, sort: ['bio'] })).toHaveLength(1);
});

describe('as', () => {
  test.each(['fullName', 'name'])(
    'a call with a context may say %s, and gets the attribute',
    async (name) => {
      await update({ [name]: 'new' });
      expect(
        await query.find(Member, { fields: [name], filter: { [name]: 'new' }, sort: [name] }, regular),
      ).toEqual([{ name: 'new' }]);
    },
  );

  test('is the name in output, suggestions and error pointers', async () => {
    expect(serializer.serialize({ name: 'first' }, Member)).toEqual({ fullName: 'first' });
    expect((await failure(reads.select('fulName', regular))).message).toMatch(/Did you mean "fullName"/);
    const members = [{ fullName: 'much too long a name' }];
    expect((await failure(embed.insert(Club, { members }, undefined, regular))).errors[0].pointer).toBe(
      '/members/0/fullName',
    );
  });

  test("does not take an attribute's name from typed code", async () => {
    await Voucher.create({ id: 1, label: 'a', title: 'b' });
    expect(await query.find(Voucher, { fields: ['title'], filter: { title: 'b' } }, regular)).toEqual([
      { title: 'b' },
    ]);
  });
});

test("a key's parse applies to a caller's key", async () => {
  await Voucher.create({ id: 7 });
  expect(
    serializer.serialize(await query.findOne(Voucher, 'v7', { fields: ['id'] }, regular), Voucher),
  ).toEqual({ id: 'v7' });
  expect((await failure(query.findOne(Voucher, '7', {}, regular))).code).toBe('invalid_key');
  expect(await query.findOne(Voucher, 7)).not.toBeNull();
});

import { ArrayMinSize, IsDateString, IsOptional, Length, Min } from 'class-validator';
import { Embedded } from 'nestjs-sequelize-resources';
import { fn, literal } from 'sequelize';
import { Column, DataType, ForeignKey, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, issues, useEmbed } from './support.js';

@Table({ tableName: 'events' })
class Event extends Model {
  @Length(2, 10) @Column declare title: string;
  @IsOptional() @Min(0) @Column(DataType.DECIMAL(6, 2)) declare fee: string;
  @IsOptional() @IsDateString() @Column(DataType.DATE) declare startsAt: Date;
  @Column({ allowNull: false, defaultValue: 'draft' }) declare status: string;
  @Column({ type: DataType.TEXT, defaultValue: fn('upper', 'made') }) declare origin: string;
  @ArrayMinSize(1) @Embedded() @HasMany(() => Talk) declare talks: Talk[];
}

@Table({
  tableName: 'talks',
  validate: {
    ordered() {
      if (this.to && this.from > this.to) throw new Error('It ends before it starts.');
    },
    placed() {
      if (this.slug === 'needs-parent' && !this.eventId) throw new Error('It has no event.');
    },
  },
})
class Talk extends Model {
  @Column(DataType.INTEGER) declare from: number;
  @Column(DataType.INTEGER) declare to: number;
  @Column({ validate: { len: [1, 15] } }) declare slug: string;
  @Column(DataType.JSONB) declare meta: object;
  @ForeignKey(() => Event) @Column({ allowNull: false }) declare eventId: number;

  @Column({ type: DataType.STRING, validate: { isEmail: { msg: 'Not an address.' } } })
  get email() {
    return this.getDataValue('email');
  }
  set email(value) {
    this.setDataValue('email', value.toLowerCase());
  }

  @Column(DataType.INTEGER)
  get hours() {
    return this.getDataValue('hours') / 60;
  }
  set hours(value) {
    this.setDataValue('hours', value * 60);
  }

  @Column(DataType.VIRTUAL)
  set span(value) {
    [this.from, this.to] = value.split('-').map(Number);
  }
}

const t = useEmbed([Event]);
const event = (talks = [{}]) => t.embed.insert(Event, { title: 'ok', talks });

function hook(model, name, run) {
  model.addHook(name, 'test', run);
}
afterEach(() => [Event, Talk, t.sequelize].forEach((owner) => (owner.options.hooks = {})));

it('applies setters, virtual setters, defaults and timestamps', async () => {
  const started = Date.now();
  const stored = await event([{ email: 'A@EXAMPLE.COM', span: '1-2' }]);
  expect(await t.table('events', 'status', 'origin')).toEqual([['draft', 'MADE']]);
  expect(await t.table('talks', 'email', 'from', 'to')).toEqual([['a@example.com', 1, 2]]);
  expect(stored.createdAt.getTime()).toBeGreaterThanOrEqual(started);
  expect(
    await t.writes(() =>
      t.embed.update(Talk, { id: 1, email: 'a@EXAMPLE.com', span: '1-2', createdAt: new Date(0) }),
    ),
  ).toEqual([]);
});

it("compares input with a getter's output, not with the column", async () => {
  await event([{ hours: 1 }]);
  expect(await t.writes(() => t.embed.update(Talk, { id: 1, hours: 1 }))).toEqual([]);
  await t.embed.update(Talk, { id: 1, hours: 60 });
  expect(await t.table('talks', 'hours')).toEqual([[3600]]);
});

it("takes server code's own SQL expressions and createdAt", async () => {
  await t.embed.insertMany(Event, [
    { title: 'aa', origin: 'given', createdAt: new Date(0), talks: [{ from: 1 }, { from: 1 }] },
    { title: 'bb', talks: [{}] },
  ]);
  await t.embed.update(Event, {
    id: 1,
    talks: [
      { id: 1, from: literal('"from" + 10') },
      { id: 2, from: 5 },
    ],
  });
  expect(await t.table('talks', 'id', 'from')).toEqual([
    [1, 11],
    [2, 5],
    [3, null],
  ]);
  expect(await t.table('events', 'id', 'origin')).toEqual([
    [1, 'given'],
    [2, 'MADE'],
  ]);
  expect((await Event.findByPk(1)).createdAt).toEqual(new Date(0));
});

it('reports class-validator, attribute, model and setter problems together', async () => {
  const talks = [{ email: 'nope' }, { from: 2, to: 1 }, { email: 5 }, { slug: '' }];
  const error = await failure(t.embed.insert(Event, { title: 'x', fee: -1, status: null, talks }));
  expect(issues(error).sort()).toEqual([
    '/fee min',
    '/status required',
    '/talks/0/email isEmail',
    '/talks/1 ordered',
    '/talks/2/email invalid_value',
    '/talks/3/slug len',
    '/title isLength',
  ]);
  expect(error.errors.map(({ message }) => message)).toEqual(
    expect.arrayContaining(['Not an address.', 'It ends before it starts.']),
  );
  expect(await Event.count()).toBe(0);
});

it('gives class-validator decimals, dates and lists in the form it judges', async () => {
  await t.embed.insert(Event, { title: 'ok', fee: '1.50', startsAt: '2024-03-04T10:00:00Z', talks: [{}] });
  expect(issues(await failure(t.embed.update(Event, { id: 1, talks: [] })))).toEqual(['/talks arrayMinSize']);
  expect(await t.table('events', 'fee')).toEqual([['1.50']]);
});

it('validates a partial update against the stored row, and only what it changes', async () => {
  await event([{ from: 1, to: 2 }]);
  await t.rows(`UPDATE events SET title = 'x'`);
  await t.embed.update(Event, { id: 1, status: 'live' });
  expect(issues(await failure(t.embed.update(Talk, { id: 1, from: 3 })))).toEqual([' ordered']);
  expect(await t.table('events', 'status')).toEqual([['live']]);
});

it('lets a model validator read the key of a new parent', async () => {
  await event([{ slug: 'needs-parent' }]);
  expect(await t.table('talks', 'eventId')).toEqual([[1]]);
});

describe('hooks', () => {
  const names = ['Validate', 'Create', 'Update', 'Save', 'Destroy'].flatMap((name) => [
    `before${name}`,
    `after${name}`,
  ]);

  it('run as with instance.save() and instance.destroy(), in the transaction', async () => {
    await event();
    let calls = [];
    for (const name of names) {
      hook(Talk, name, (talk, { transaction }) => {
        calls.push([
          name,
          talk.isNewRecord && name.startsWith('before'),
          talk.from,
          talk.previous('from') ?? null,
          talk.changed('from'),
          Boolean(transaction),
        ]);
      });
    }
    const record = async (work) => ((calls = []), await work(), calls);

    const theirs = await record(() =>
      t.sequelize.transaction(async (transaction) => {
        const talk = await Talk.create({ from: 1, eventId: 1 }, { transaction });
        await talk.update({ from: 2 }, { transaction });
        await talk.destroy({ transaction });
      }),
    );
    const ours = await record(async () => {
      const { id } = await t.embed.insert(Talk, { from: 1, eventId: 1 });
      await t.embed.update(Talk, { id, from: 2 });
      await t.embed.remove(Talk, id);
    });
    expect(ours).toEqual(theirs);
    expect(ours).toHaveLength(16);
  });

  it('store what a before hook sets', async () => {
    hook(Talk, 'beforeValidate', (talk) => void (talk.slug ??= 'auto'));
    hook(Talk, 'beforeCreate', (talk) => void (talk.meta = { event: talk.eventId }));
    hook(Talk, 'beforeUpdate', (talk) => {
      talk.to = '9';
      talk.meta.edited = true;
      talk.changed('meta', true);
    });
    await event([{}, {}]);
    await t.embed.update(Event, { id: 1, talks: [{ id: 1, from: 1 }, { id: 2 }] });
    expect(await t.table('talks', 'id', 'slug', 'to', 'meta')).toEqual([
      [1, 'auto', 9, { event: 1, edited: true }],
      [2, 'auto', null, { event: 1 }],
    ]);
  });

  it('validate what an update hook sets', async () => {
    await event();
    hook(Talk, 'beforeUpdate', (talk) => void (talk.slug = ''));
    expect(issues(await failure(t.embed.update(Talk, { id: 1, from: 1 })))).toEqual(['/slug len']);
  });

  it("find the document stored in a parent's after hook, and include the connection's own", async () => {
    const seen = [];
    hook(
      t.sequelize,
      'afterCreate',
      async (row, { transaction }) =>
        void seen.push([row.constructor.name, row.id, await Talk.count({ transaction })]),
    );
    await event();
    expect(seen).toEqual([
      ['Event', 1, 1],
      ['Talk', 1, 1],
    ]);
  });

  it.each(['beforeValidate', 'beforeCreate', 'afterCreate'])(
    'undo everything when %s throws, and pass its error on',
    async (name) => {
      const thrown = new Error('no');
      hook(Talk, name, () => Promise.reject(thrown));
      expect(await failure(event())).toBe(thrown);
      expect([await Event.count(), await Talk.count()]).toEqual([0, 0]);
    },
  );
});

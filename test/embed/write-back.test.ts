// Writing back what a read gave changes nothing, however the read was cut or sorted.
import { Embedded, QueryService, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, HasOne, Model } from 'sequelize-typescript';
import { refusal, table, useEmbed } from './support.js';

@table('steps')
class Step extends Model {
  @Column(DataType.TEXT) declare text;
  @Column(DataType.TEXT) declare detail;
}

@Resource({ policy: { scope: () => ({ secret: false }) } })
@table('tasks')
class Task extends Model {
  @Column(DataType.TEXT) declare title;
  @Column(DataType.VIRTUAL) get stepTotal() {
    return this.steps?.length;
  }
  @Column(DataType.VIRTUAL) get signedUrl() {
    return `https://cdn/${this.title}?signature=${Math.random()}`;
  }
  @Column(DataType.INTEGER) declare place;
  @Column({ type: DataType.BOOLEAN, defaultValue: false }) declare secret;
  @Embedded() @HasMany(() => Step, 'taskId') declare steps;
}

@table('briefs')
class Brief extends Model {
  @Column(DataType.TEXT) declare text;
}

@table('sites')
class Site extends Model {
  @Column(DataType.TEXT) declare city;
}

@table('topics')
class Topic extends Model {
  @Column(DataType.TEXT) declare name;
}

@table('topic_links')
class TopicLink extends Model {
  @Column(DataType.INTEGER) declare rank;
  @Column(DataType.INTEGER) declare weight;
}

const withHost = (found) => [found].flat().forEach((row) => row && (row.path = `https://cdn/${row.path}`));

@table('files', { hooks: { afterFind: withHost } })
class File extends Model {
  @Column(DataType.TEXT) declare path;
}

@table('projects', { version: true })
class Project extends Model {
  @Column(DataType.TEXT) declare name;
  @Column(DataType.JSONB) declare data;
  @Embedded({ position: 'place' }) @HasMany(() => Task, 'projectId') declare tasks;
  @Embedded({ orphans: 'keep' }) @HasMany(() => Step, 'projectId') declare log;
  @Embedded() @HasMany(() => File, 'projectId') declare files;
  @Embedded() @HasOne(() => Brief, 'projectId') declare brief;
  @Embedded() @BelongsTo(() => Site, 'siteId') declare site;
  @BelongsTo(() => Site, { foreignKey: 'formerSiteId', constraints: false }) declare formerSite;
  @Embedded({ targets: 'write', position: 'rank' })
  @BelongsToMany(() => Topic, () => TopicLink, 'projectId', 'topicId')
  declare topics;
}

const t = useEmbed([Project]);
const asCaller = { context: {} };
const tasks = () => t.table('tasks', 'place', 'title');
const update = (values, include?, options?) =>
  t.embed.update(Project, { id: 1, ...values }, include, options);

beforeEach(() =>
  t.embed.insert(Project, {
    tasks: ['a', 'b', 'c'].map((title) => ({ title, steps: [{ text: 'x', detail: title }, { text: 'y' }] })),
    log: [{ text: 'made' }],
    files: [{ path: 'a.png' }],
    brief: { text: 'brief' },
    site: { city: 'Oslo' },
    topics: [{ name: 'one', TopicLink: { weight: 1 } }, { name: 'two' }],
  }),
);

const reads = {
  'a filter': { include: { tasks: { filter: { title: 'a' } } } },
  'a limit beneath a limit': { include: { tasks: { limit: 2, include: { steps: { limit: 1 } } } } },
  'a filtered has-one and belongs-to': {
    include: { brief: { filter: { text: '' } }, site: { filter: { city: '' } } },
  },
  'a filtered many-to-many': { include: { topics: { filter: { name: 'two' } } } },
  'another order': { include: { tasks: { sort: ['-title'] }, topics: { sort: ['-name'] } } },
  'children without keys': { fields: ['tasks.title', 'tasks.steps.text'] },
  'children without any value': { fields: ['tasks.stepTotal'] },
  'children without keys, and a value that no two reads share': {
    fields: ['tasks.title', 'tasks.signedUrl'],
  },
  'targets without keys': { fields: ['site.city', 'brief.text', 'topics.name'] },
  'values that a hook changed': { include: ['files'] },
};

describe.each([
  ['embedded', undefined],
  ['not writable', []],
])('relations that are %s', (_, include) => {
  it.each(Object.keys(reads))('are not changed by a read with %s', async (name) => {
    await t.rows('UPDATE tasks SET place = place * 10 + 5');
    const read = await t.get(QueryService).findOne(Project, 1, reads[name], asCaller);
    const onlyNames = include && read.site?.id === undefined;
    expect(
      await t.writes(() => update({ ...read, ...(onlyNames && { site: undefined }) }, include, asCaller)),
    ).toEqual([]);
  });
});

it('edits and adds to a partial list, and leaves its other rows', async () => {
  await update({ $partial: ['tasks'], tasks: [{ title: 'd' }, { id: 2, title: 'B' }] });
  expect(await tasks()).toEqual([
    [0, 'a'],
    [1, 'B'],
    [2, 'c'],
    [3, 'd'],
  ]);
});

it.each([
  ['a misspelt name', { $partial: ['task'], tasks: [] }, '/$partial unknown_field'],
  [
    'rows without keys that repeat stored ones',
    { $partial: ['tasks'], tasks: [{ title: 'b' }] },
    '/tasks key_required',
  ],
  ['such rows in a list that only adds', { $partial: ['log'], log: [{ text: 'made' }] }, '/log key_required'],
  [
    'a has-one that may not be the one that was shown',
    { $partial: ['brief'], brief: { text: 'new' } },
    '/brief key_required',
  ],
])('refuses a partial relation with %s', async (_, values, issue) => {
  expect(await refusal(update(values))).toEqual([issue]);
  expect([await Task.count(), await Step.count(), await t.table('briefs', 'text')]).toEqual([
    3,
    7,
    [['brief']],
  ]);
});

it('leaves alone rows that were shown as {}, of each kind of relation', async () => {
  const shown = { tasks: [{}, {}, {}], files: [{}], topics: [{}, {}], brief: {}, site: {} };
  expect(await t.writes(() => update(shown))).toEqual([]);
  await update({ tasks: [{}, {}] });
  expect(await t.table('tasks', 'id')).toEqual([[4], [5]]);
});

it('still replaces a list by other rows without keys', async () => {
  await update({ tasks: [{ title: 'c' }, { title: 'b' }, { title: 'z' }] });
  expect(await t.table('tasks', 'id', 'title')).toEqual([
    [4, 'c'],
    [5, 'b'],
    [6, 'z'],
  ]);
});

it.each([
  ['a join column', { topics: [{ id: 1, TopicLink: { weight: 9 } }, 2] }, 'topics'],
  ['a grandchild', { tasks: [{ id: 1, steps: [{ id: 1, text: 'edited' }, 2] }, 2, 3] }, 'tasks'],
  ['the order', { tasks: [2, 1, 3] }, 'tasks'],
])('refuses an edit of %s in a relation that is not writable', async (_, values, name) => {
  expect(await refusal(update(values, []))).toEqual([`/${name} not_writable`]);
});

describe('positions beside hidden siblings', () => {
  beforeEach(() => t.rows(`UPDATE tasks SET secret = true WHERE title = 'b'`));

  it.each([
    ['stay', [1, 3], 'a b c'],
    ['are swapped', [3, 1], 'c b a'],
    ['leave a gap', [3], 'b c'],
    ['go on after the last', [1, 3, { title: 'd' }], 'a b c d'],
  ])('%s', async (_, list, order) => {
    await update({ tasks: list }, undefined, asCaller);
    const stored = await tasks();
    expect(stored.map(([, title]) => title).join(' ')).toBe(order);
    expect(new Set(stored.map(([place]) => place)).size).toBe(stored.length);
  });
});

it('stores a new order of rows whose positions are equal', async () => {
  await t.rows('UPDATE tasks SET place = NULL; UPDATE topic_links SET rank = 0');
  expect(await t.writes(() => update({ tasks: [1, 2, 3], topics: [1, 2] }))).toEqual([]);
  await update({ tasks: [2, 1, 3], topics: [2, 1] });
  expect(await tasks()).toEqual([
    [0, 'b'],
    [1, 'a'],
    [2, 'c'],
  ]);
  expect(await t.table('topic_links', 'rank', 'topicId')).toEqual([
    [0, 2],
    [1, 1],
  ]);
});

describe('an integer past 2^53 inside JSON', () => {
  const stored = async () => (await t.rows(`SELECT data::text FROM projects`))[0].data;
  const read = async (number) => {
    await t.rows(`UPDATE projects SET data = '{"n": ${number}, "seen": false}'`);
    return (await Project.findByPk(1)).data;
  };

  it('survives a write-back, and an edit beside it is refused', async () => {
    const data = await read('750727362669608961');
    await update({ data, name: 'b' }, undefined, asCaller);
    expect(await refusal(update({ data: { ...data, seen: true } }))).toEqual(['/data invalid_value']);
    expect(await stored()).toBe('{"n": 750727362669608961, "seen": false}');
  });

  it('does not stop server code where no digit is lost', async () => {
    await update({ data: { ...(await read('1000000000000000000')), seen: true } });
    expect(await stored()).toBe('{"n": 1000000000000000000, "seen": true}');
  });
});

it('takes { id: null } for no row', async () => {
  await update({ site: { id: null }, brief: { id: null } });
  await t.embed.insert(Project, { site: { id: null }, brief: { id: null } });
  expect([await t.table('projects', 'siteId'), await Site.count(), await Brief.count()]).toEqual([
    [[null], [null]],
    1,
    1,
  ]);
});

it('keeps a key whose target is gone, which reads as null', async () => {
  await t.rows('UPDATE projects SET "formerSiteId" = 99');
  await update(await t.get(QueryService).findOne(Project, 1, { include: ['formerSite'] }));
  expect(await t.table('projects', 'formerSiteId')).toEqual([[99]]);
});

it('passes over the totals that a read added', async () => {
  const read = await t
    .get(QueryService)
    .findOne(Project, 1, { aggregates: { last: { max: 'tasks.place' } } });
  expect([read.last, await t.writes(() => t.embed.update(Project, read))]).toEqual([2, []]);
});

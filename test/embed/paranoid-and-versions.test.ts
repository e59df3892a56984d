import { Embedded } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, ForeignKey, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, issues, times, useEmbed } from './support.js';

@Table({ tableName: 'topics', timestamps: false })
class Topic extends Model {}

@Table({ tableName: 'reports', paranoid: true, version: true })
class Report extends Model {
  @Column declare title: string;
  @Embedded() @HasMany(() => Section) declare sections: Section[];
  @Embedded() @BelongsToMany(() => Topic, () => ReportTopic) declare topics: Topic[];
}

@Table({ tableName: 'sections', paranoid: true, version: true })
class Section extends Model {
  @Column declare text: string;
  @ForeignKey(() => Report) @Column declare reportId: number;
  @Embedded() @HasMany(() => Figure) declare figures: Figure[];
}

@Table({ tableName: 'figures', timestamps: false })
class Figure extends Model {
  @Column declare caption: string;
  @ForeignKey(() => Section) @Column declare sectionId: number;
}

@Table({ tableName: 'report_topics', paranoid: true })
class ReportTopic extends Model {
  @ForeignKey(() => Report) @Column declare reportId: number;
  @ForeignKey(() => Topic) @Column declare topicId: number;
  @Column(DataType.INTEGER) declare weight: number;
}

const t = useEmbed([Report]);
const live = async (table, column = 'id') =>
  (await t.rows(`SELECT "${column}" AS id FROM ${table} WHERE "deletedAt" IS NULL ORDER BY 1`)).map(
    ({ id }) => id,
  );

beforeEach(async () => {
  await Topic.bulkCreate([{}, {}]);
  await t.embed.insert(Report, { title: 'a', sections: [{ figures: [{ caption: 'f' }] }, {}], topics: [1] });
});

describe('paranoid entities', () => {
  it('soft-deletes an orphan, which then cannot be named', async () => {
    const report = await t.embed.update(Report, { id: 1, sections: [2] });
    expect(report.sections.map(({ id }) => id)).toEqual([2]);
    expect([await live('sections'), await t.table('sections', 'id'), await Figure.count()]).toEqual([
      [2],
      [[1], [2]],
      1,
    ]);
    expect(issues(await failure(t.embed.update(Report, { id: 1, sections: [1] })))).toEqual([
      '/sections/0 not_found',
    ]);
  });

  it('restores a soft-deleted link', async () => {
    await t.embed.update(Report, { id: 1, topics: [2] });
    expect(await live('report_topics', 'topicId')).toEqual([2]);
    await t.embed.update(Report, { id: 1, topics: [{ id: 1, ReportTopic: { weight: 3 } }] });
    expect(await live('report_topics', 'topicId')).toEqual([1]);
    expect(await t.table('report_topics', 'topicId', 'weight')).toEqual([
      [1, 3],
      [2, null],
    ]);
  });

  it('restores what one delete removed, and nothing deleted before it', async () => {
    await t.embed.update(Report, { id: 1, sections: [1] });
    await t.embed.remove(Report, 1);
    expect([await live('reports'), await live('sections'), await live('report_topics', 'topicId')]).toEqual([
      [],
      [],
      [],
    ]);
    expect((await failure(t.embed.update(Report, { id: 1, title: 'b' }))).code).toBe('not_found');

    await t.embed.restore(Report, 1);
    expect([await live('reports'), await live('sections'), await live('report_topics', 'topicId')]).toEqual([
      [1],
      [1],
      [1],
    ]);
    expect(await t.table('figures', 'sectionId')).toEqual([[1]]);
    expect((await failure(t.embed.restore(Report, 1))).code).toBe('not_found');
  });
});

describe('optimistic locking', () => {
  const versions = async () => [
    await t.table('reports', 'version'),
    await t.table('sections', 'id', 'version'),
  ];

  it('raises the versions above a changed descendant, and leaves their updatedAt', async () => {
    const before = await t.table('reports', 'updatedAt');
    await t.embed.update(Report, {
      id: 1,
      version: 0,
      sections: [{ id: 1, figures: [{ id: 1, caption: 'g' }] }, 2],
    });
    expect(await versions()).toEqual([
      [[1]],
      [
        [1, 1],
        [2, 0],
      ],
    ]);
    expect(await t.table('reports', 'updatedAt')).toEqual(before);
  });

  it.each([
    ['an added child', { sections: [1, 2, {}] }, 1],
    ['a dropped child', { sections: [1] }, 1],
    ['a link', { topics: [1, 2] }, 1],
    ['its own column and a child at once', { title: 'b', sections: [1] }, 1],
    ['no change', { title: 'a', sections: [1, 2], topics: [1] }, 0],
  ])('counts %s', async (_, values, version) => {
    expect((await t.embed.update(Report, { id: 1, ...values })).version).toBe(version);
    expect(await t.table('reports', 'version')).toEqual([[version]]);
  });

  it('refuses a stale version at any depth', async () => {
    await t.embed.update(Report, { id: 1, sections: [{ id: 1, text: 'new' }, 2] });
    const root = await failure(t.embed.update(Report, { id: 1, version: 0, title: 'x' }));
    const child = await failure(
      t.embed.update(Report, { id: 1, title: 'x', sections: [{ id: 1, version: '0', text: 'x' }] }),
    );
    expect([root.status, ...issues(root), ...issues(child)]).toEqual([
      409,
      '/version version_conflict',
      '/sections/0/version version_conflict',
    ]);
    expect([await t.table('reports', 'title'), await live('sections')]).toEqual([[['a']], [1, 2]]);
  });

  it('lets exactly one of several writers of a version win', async () => {
    const results = await Promise.allSettled(
      times(5, (index) => t.embed.update(Report, { id: 1, version: 0, title: `t${index}` })),
    );
    const winners = results.filter(({ status }) => status === 'fulfilled');
    expect(winners).toHaveLength(1);
    expect(await t.table('reports', 'title', 'version')).toEqual([[winners[0].value.title, 1]]);
  });
});

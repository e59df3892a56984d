import { QueryService, Resource, SerializerService } from 'nestjs-sequelize-resources';
import { Op } from 'sequelize';
import {
  AfterFind,
  BelongsTo,
  Column,
  DataType,
  DefaultScope,
  HasMany,
  Model,
  Scopes,
  Table,
} from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

@Table({ timestamps: false })
class Paper extends Model {
  @Column(DataType.STRING) declare name;
}

@Resource({ policy: { scope: () => ({ name: { ne: 'ghost' } }) } })
@DefaultScope(() => ({ include: [Paper] }))
@Table({ timestamps: false })
class Writer extends Model {
  @Column(DataType.STRING) declare name;
  @BelongsTo(() => Paper, 'paperId') declare paper;
}

@DefaultScope(() => ({ include: [Writer] }))
@Table({ timestamps: false })
class Essay extends Model {
  @Column(DataType.STRING) declare title;
  @BelongsTo(() => Writer, 'writerId') declare writer;
  @Column(DataType.VIRTUAL) get byline() {
    return this.writer ? `${this.writer.name}, ${this.writer.paper.name}` : 'nobody';
  }
}

@Table({ timestamps: false })
class Remark extends Model {
  @Column(DataType.BOOLEAN) declare kind;
}

@DefaultScope(() => ({ where: { live: true }, attributes: { exclude: ['pin'] } }))
@Scopes(() => ({
  drafts: { where: { live: false } },
  best: { order: [['stars', 'DESC']], limit: 2 },
  atLeast: (stars) => ({ where: { stars: { [Op.gte]: stars } } }),
  brief: { attributes: ['id', 'title'] },
  praised: { include: [{ model: Remark, where: { kind: true } }] },
  withRemarks: { include: [Remark] },
  ever: { paranoid: false },
}))
@Table({ paranoid: true, createdAt: false, updatedAt: false })
class Story extends Model {
  @Column(DataType.STRING) declare title;
  @Column(DataType.STRING) declare pin;
  @Column(DataType.BOOLEAN) declare live;
  @Column(DataType.INTEGER) declare stars;
  @HasMany(() => Remark, 'storyId') declare remarks;
}

@Table({ timestamps: false })
class Forum extends Model {
  @HasMany(() => Remark, 'forumId') declare remarks;
  @AfterFind static moderate(found) {
    for (const forum of [found].flat())
      forum.setDataValue(
        'remarks',
        forum.remarks.filter(({ kind }) => kind),
      );
  }
}

const t = useApp({ entities: [Essay, Story, Forum], keepRows: true });
const json = (value) => JSON.parse(JSON.stringify(value));
let query;
beforeAll(async () => {
  query = t.get(QueryService);
  await Paper.create({ name: 'Post' });
  await Writer.bulkCreate([
    { name: 'ann', paperId: 1 },
    { name: 'ghost', paperId: 1 },
  ]);
  await Essay.bulkCreate([
    { title: 'a', writerId: 1 },
    { title: 'b', writerId: 2 },
  ]);
  await Story.bulkCreate(
    [1, 5, 3, 4].map((stars, index) => ({
      title: `s${index}`,
      pin: 'p',
      stars,
      live: index !== 1,
      deletedAt: index === 3 ? new Date() : null,
    })),
  );
  await Forum.bulkCreate([{ id: 1 }, { id: 2 }]);
  await Remark.bulkCreate([
    { storyId: 1, forumId: 1, kind: true },
    { storyId: 1, forumId: 1, kind: false },
    { storyId: 2, forumId: 2, kind: true },
  ]);
});

describe('named scopes', () => {
  test.each([
    ['drafts'],
    ['best'],
    [['defaultScope', 'best']],
    [{ method: ['atLeast', 3] }],
    ['brief'],
    ['withRemarks'],
    ['ever'],
    [[]],
  ])('%j reads what Sequelize reads', async (scope) => {
    const order = JSON.stringify(scope).includes('best')
      ? []
      : [['id', 'ASC'], ...(scope === 'withRemarks' ? [['remarks', 'id', 'ASC']] : [])];
    expect(json(await query.find(Story, { scope }))).toEqual(
      json(await Story.scope(scope).findAll({ order })),
    );
  });

  test('an include with a where narrows the roots and is cut short', async () => {
    const rows = await query.find(Story, { scope: 'praised' });
    expect(rows.map(({ id, remarks, $partial }) => [id, remarks.length, $partial])).toEqual([
      [1, 1, ['remarks']],
      [2, 1, ['remarks']],
    ]);
    expect(await query.count(Story, { scope: 'praised' })).toBe(2);
  });

  test('a caller gets neither what the default scope hides nor what the named one does', async () => {
    const caller = { context: {} };
    expect(await query.findOne(Story, 2, { scope: 'drafts' }, caller)).not.toHaveProperty('pin');
    for (const part of [{ fields: ['stars'] }, { filter: { stars: 1 } }, { sort: ['stars'] }])
      expect(await failure(query.find(Story, { scope: 'brief', ...part }, caller))).toMatchObject({
        status: 400,
      });
  });

  test.each([['draft'], [{ where: {} }], ['constructor'], [{ method: ['drafts', 1] }]])(
    'refuses %j',
    async (scope) => {
      expect(await failure(query.find(Story, { scope }))).toMatchObject({ errors: [{ pointer: '/scope' }] });
    },
  );
});

describe("a default scope's includes", () => {
  test.each([true, false])('are there for getters and are not served, with plain: %s', async (plain) => {
    const rows = await query.find(Essay, {}, { plain });
    const expected = (await Essay.findAll({ order: ['id'] })).map(({ id, title, writerId, byline }) => ({
      id,
      title,
      writerId,
      byline,
    }));
    expect(json(rows)).toEqual(expected);
    expect(t.get(SerializerService).serialize(rows, Essay)).toEqual(expected);
  });

  test('are whole for getters where the query takes a part of them', async () => {
    expect(await query.findOne(Essay, 1, { fields: ['byline', 'writer.id'] })).toEqual({
      byline: 'ann, Post',
      writer: { id: 1 },
    });
  });

  test('hold no row that a policy hides', async () => {
    expect((await query.find(Essay, {}, { context: {} })).map(({ byline }) => byline)).toEqual([
      'ann, Post',
      'nobody',
    ]);
  });

  test('are not loaded when no getter runs', async () => {
    expect(await t.statements(() => query.find(Essay, { fields: ['title'] }))).toHaveLength(1);
  });
});

test.each([true, false])(
  "rows that a parent's afterFind hook takes out stay out, with plain: %s",
  async (plain) => {
    const forums = json(await query.find(Forum, { include: ['remarks'] }, { plain }));
    expect(forums.map(({ remarks, $partial }) => [remarks.length, $partial])).toEqual([
      [1, ['remarks']],
      [1, undefined],
    ]);
  },
);

// The rules of the writer that a row without a transaction must meet too.
import { QueryService, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { failure, refusal, table, useEmbed } from './support.js';

@table('shelves', { timestamps: true, paranoid: true })
class Shelf extends Model {}

@table('books')
class Book extends Model {
  @Column({ type: DataType.INTEGER, defaultValue: 1 }) declare shelfId;
  @BelongsTo(() => Shelf, 'shelfId') declare shelf;
}

@Resource({
  policy: {
    scope: ({ user }, action) => action !== 'read' || { team: { members: { some: { user } } } },
  },
})
@table('members')
class Member extends Model {
  @Column(DataType.TEXT) declare user;
  @BelongsTo(() => Team, 'teamId') declare team;
}

@table('teams')
class Team extends Model {
  @HasMany(() => Member, 'teamId') declare members;
}

@table('readings')
class Reading extends Model {
  @Column(DataType.TEXT) declare note;
  @Column(DataType.DOUBLE) declare ratio;
  @Column(DataType.DOUBLE) declare count;
  @Column(DataType.INTEGER) declare code;
  @Column(DataType.UUID) declare token;
}

const context = { user: 'ann' };

describe('a new row', () => {
  const t = useEmbed([Book, Team]);

  test("takes no generated key from a caller, and the server's", async () => {
    expect(await refusal(t.embed.insert(Team, { id: 99 }, { context }))).toEqual(['/id generated_key']);
    await t.embed.insert(Team, { id: 98 });
    expect(await t.table('teams', 'id')).toEqual([[98]]);
  });

  test('does not point by default at a row that is hidden', async () => {
    await Shelf.create({ deletedAt: new Date() });
    expect((await failure(t.embed.insert(Book, {}, { context }))).code).toBe('foreign_key_violation');
    expect(await t.table('books', 'id')).toEqual([]);
  });

  test('is shown where it is what makes itself readable', async () => {
    await Team.create({});
    expect(await t.embed.insert(Member, { user: 'ann', teamId: 1 }, { context })).toMatchObject({
      user: 'ann',
    });
  });
});

describe('a column that only the database knows to be pointed at', () => {
  @table('lands')
  class Land extends Model {
    @Column({ type: DataType.TEXT, unique: true }) declare code;
  }

  @Resource({ policy: { scope: ({ user }) => ({ user }) } })
  @table('towns')
  class Town extends Model {
    @Column(DataType.TEXT) declare user;
    @Column(DataType.TEXT) declare landCode;
  }

  const constrain =
    'ALTER TABLE towns ADD FOREIGN KEY ("landCode") REFERENCES lands (code) ON UPDATE CASCADE';
  const t = useEmbed([Land, Town], {
    sequelize: { hooks: { afterBulkSync: () => Land.sequelize.query(constrain) } },
  });

  test("does not carry a new value into another's rows", async () => {
    await Land.create({ code: 'old' });
    await Town.create({ user: 'bob', landCode: 'old' });
    expect((await failure(t.embed.update(Land, { id: 1, code: 'new' }, { context }))).code).toBe('forbidden');
    expect(await t.table('towns', 'landCode')).toEqual([['old']]);
  });
});

describe('a column of another type than its attribute', () => {
  const retype = `ALTER TABLE readings ALTER ratio TYPE numeric, ALTER count TYPE bigint, ALTER code TYPE text, ALTER token TYPE text`;
  const t = useEmbed([Reading], {
    sequelize: { hooks: { afterBulkSync: () => Reading.sequelize.query(retype) } },
  });

  test.each([
    ['ratio', '0.1234567890123456789012'],
    ['count', '9007199254740993'],
    ['code', '007'],
    ['token', 'AAAAAAAA-0000-4000-8000-000000000000'],
  ])('%s keeps its value when that is sent back', async (name, stored) => {
    await t.rows(`INSERT INTO readings (${name}) VALUES ('${stored}')`);
    const shown = await t.get(QueryService).findOne(Reading, 1);
    await t.embed.update(Reading, { id: 1, note: 'edited', [name]: shown[name] });
    expect(await t.table('readings', 'note', name)).toEqual([['edited', stored]]);
  });
});

import { Embedded, Resource } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  Model,
  Table,
} from 'sequelize-typescript';
import { failure, issues, useEmbed } from './support.js';

const table = (tableName, options = {}) => Table({ tableName, timestamps: false, ...options });

@Resource({ policy: { scope: (_, action) => action === 'read' && { open: true } } })
@table('venues')
class Venue extends Model {
  @Column({ type: DataType.BOOLEAN, defaultValue: true }) declare open;
  @HasMany(() => Room) declare rooms;
}

@table('rooms')
class Room extends Model {
  @ForeignKey(() => Venue) @Column(DataType.INTEGER) declare venueId;
}

@table('topics')
class Topic extends Model {
  @Column(DataType.TEXT) declare name;
}

@table('courses', { version: true })
class Course extends Model {
  @ForeignKey(() => Venue) @Column(DataType.INTEGER) declare venueId;
  @BelongsTo(() => Venue) declare venue;
  @Embedded({ targets: 'write', matchBy: ['name'] }) @BelongsToMany(() => Topic, () => Lesson) declare topics;
}

@table('lessons')
class Lesson extends Model {
  @ForeignKey(() => Course) @Column(DataType.INTEGER) declare courseId;
  @ForeignKey(() => Topic) @Column(DataType.INTEGER) declare topicId;
  @BelongsTo(() => Topic) declare topic;
  @ForeignKey(() => Venue) @Column(DataType.INTEGER) declare venueId;
  @BelongsTo(() => Venue) declare venue;
}

const uuidKey = { type: DataType.UUID, primaryKey: true, defaultValue: DataType.UUIDV4 };

@table('clubs')
class Club extends Model {
  @Column(uuidKey) declare id;
  @Column({ type: DataType.UUID, allowNull: false }) declare chairId;
  @BelongsTo(() => Member, { foreignKey: 'chairId', constraints: false }) declare chair;
  @HasMany(() => Member, { foreignKey: 'clubId', constraints: false }) declare members;
}

@table('members')
class Member extends Model {
  @Column(uuidKey) declare id;
  @Column({ type: DataType.UUID, allowNull: false }) declare clubId;
}

const t = useEmbed([Course, Club]);
const asCaller = { context: {} };
beforeEach(() => Venue.bulkCreate([{}, { open: false }]));

describe("a join entity's own belongs-to", () => {
  const course = (Lesson) => ({ topics: [{ name: 'a', Lesson }] });

  it('sets its key, but not the keys that make the link', async () => {
    await Topic.create({ name: 'other' });
    await t.embed.insert(Course, course({ venue: { id: 1 }, topic: 1 }));
    expect(await t.table('lessons', 'topicId', 'venueId')).toEqual([[2, 1]]);
  });

  it('cannot name a row that the caller does not see', async () => {
    const error = await failure(t.embed.insert(Course, course({ venue: 2 }), undefined, asCaller));
    expect(issues(error)).toEqual(['/topics/0/Lesson/venue foreign_key_violation']);
  });
});

it('needs the right to update a shared target to write beneath it', async () => {
  const error = await failure(
    t.embed.insert(Course, { venue: { id: 1, rooms: [{}] } }, ['venue.rooms'], asCaller),
  );
  expect([issues(error), await Room.count()]).toEqual([['/venue forbidden'], 0]);
});

it('reports a conflict when an index on an expression sees a match that matchBy does not', async () => {
  await t.rows('CREATE UNIQUE INDEX ON topics (lower(name))');
  await Topic.create({ name: 'Art' });
  const error = await failure(t.embed.insert(Course, { topics: [{ name: 'art' }] }));
  expect([issues(error), await Course.count()]).toEqual([['/topics/0/name unique_violation'], 0]);
});

it('keeps the version of a saved instance current, and refuses a stale one', async () => {
  await t.embed.insert(Course, {});
  const [mine, theirs] = await Promise.all([1, 1].map((id) => Course.findByPk(id, { include: ['topics'] })));
  for (const name of ['a', 'b']) {
    mine.topics.push({ name });
    await t.embed.save(mine);
  }
  expect((await failure(t.embed.save(theirs))).code).toBe('version_conflict');
  expect([mine.version, await Lesson.count()]).toEqual([2, 2]);
});

it('creates and removes a cycle of required keys whose constraints are deferred', async () => {
  await t.rows(`ALTER TABLE clubs ADD FOREIGN KEY ("chairId") REFERENCES members INITIALLY DEFERRED;
                ALTER TABLE members ADD FOREIGN KEY ("clubId") REFERENCES clubs INITIALLY DEFERRED`);
  const chair = Member.build();
  const { id } = await t.embed.insert(Club, { chair, members: [chair] }, ['members']);
  expect([await t.table('clubs', 'chairId'), await t.table('members', 'clubId')]).toEqual([
    [[chair.id]],
    [[id]],
  ]);
  await t.embed.remove(Club, id, ['members']);
  expect([await Club.count(), await Member.count()]).toEqual([0, 0]);
});

// Documents that could reach further than the rows and columns they are about.
import { Embedded } from 'nestjs-sequelize-resources';
import {
  BelongsToMany,
  Column,
  DataType,
  ForeignKey,
  HasMany,
  HasOne,
  Model,
  Table,
} from 'sequelize-typescript';
import { failure, issues, useEmbed } from './support.js';

const table = (tableName) => Table({ tableName, timestamps: false });
const about = (kind) => ({ foreignKey: 'subjectId', constraints: false, scope: { kind } });
const labelled = (kind) => ({
  through: { model: () => Labelling, unique: false, scope: { kind } },
  foreignKey: 'subjectId',
  otherKey: 'labelId',
  constraints: false,
});

@table('labels')
class Label extends Model {}

@Table({ tableName: 'labellings', paranoid: true })
class Labelling extends Model {
  @Column({ type: DataType.INTEGER, primaryKey: true, autoIncrement: true }) declare id;
  @Column(DataType.INTEGER) declare subjectId;
  @Column(DataType.INTEGER) declare labelId;
  @Column(DataType.TEXT) declare kind;
  @Column({ type: DataType.DATE, defaultValue: '1970-01-01T00:00:00Z' }) declare deletedAt;
}

@table('remarks')
class Remark extends Model {
  @Column(DataType.INTEGER) declare subjectId;
  @Column(DataType.TEXT) declare kind;
  @Column(DataType.INTEGER) declare place;
}

@table('posts')
class Post extends Model {
  @Embedded({ position: 'place' }) @HasMany(() => Remark, about('post')) declare remarks;
  @Embedded() @BelongsToMany(() => Label, labelled('post')) declare labels;
  @Embedded() @HasOne(() => Cover) declare cover;
  @HasOne(() => Counter) declare counter;
}

@table('photos')
class Photo extends Model {
  @Embedded() @HasMany(() => Remark, about('photo')) declare remarks;
}

@table('covers')
class Cover extends Model {
  @ForeignKey(() => Post) @Column(DataType.INTEGER) declare postId;
}

@table('counters')
class Counter extends Model {
  @ForeignKey(() => Post) @Column(DataType.INTEGER) declare postId;
  @Column(DataType.INTEGER) declare visits;

  static initialize(attributes, options) {
    super.initialize(attributes, options);
    this.removeAttribute('id');
    return this;
  }
}

@table('folders')
class Folder extends Model {
  @ForeignKey(() => Folder) @Column(DataType.INTEGER) declare parentId;
  @Embedded({ adopt: true }) @HasMany(() => Folder) declare folders;
}

const t = useEmbed([Post, Photo, Folder]);
const asCaller = { context: {} };

it('keeps a polymorphic child with its parent, whichever kind it names', async () => {
  await t.embed.insert(Post, { remarks: [{}] });
  await t.embed.update(Post, { id: 1, remarks: [{ id: 1, kind: 'photo' }] }, undefined, asCaller);
  expect(await t.table('remarks', 'subjectId', 'kind')).toEqual([[1, 'post']]);
});

it('takes positions from the list, not from the rows in it', async () => {
  await t.embed.insert(Post, { remarks: [{}, {}] });
  await t.embed.update(Post, { id: 1, remarks: [{ id: 1, place: 7 }, { id: 2 }] });
  expect(await t.table('remarks', 'id', 'place')).toEqual([
    [1, 0],
    [2, 1],
  ]);
});

describe('join columns', () => {
  const links = () => t.table('labellings', 'id', 'subjectId', 'labelId', 'kind');
  beforeEach(() => Label.bulkCreate([{}, {}]));

  it('do not point a stored link elsewhere', async () => {
    await t.embed.insert(Post, { labels: [1] });
    const labels = [{ id: 1, Labelling: { labelId: 2, kind: 'photo' } }];
    await t.embed.update(Post, { id: 1, labels }, undefined, asCaller);
    expect(await links()).toEqual([[1, 1, 1, 'post']]);
  });

  it('do not choose the generated key of a new link', async () => {
    await t.embed.insert(Post, { labels: [{ id: 1, Labelling: { id: 50 } }] }, undefined, asCaller);
    expect(await links()).toEqual([[1, 1, 1, 'post']]);
  });

  it('tell a live link by the default of its deletedAt', async () => {
    await t.embed.insert(Post, { labels: [1, 2] });
    expect((await t.embed.update(Post, { id: 1, labels: [2] })).labels).toMatchObject([{ id: 2 }]);
    expect(await Labelling.count()).toBe(1);
  });
});

it('deletes none of the further rows behind a has-one that is written back', async () => {
  await t.embed.insert(Post, { cover: {} });
  await Cover.create({ postId: 1 });
  await t.embed.update(Post, { id: 1, cover: { id: 1 } });
  expect(await t.table('covers', 'id')).toEqual([[1], [2]]);
  await t.embed.update(Post, { id: 1, cover: null });
  expect(await t.table('covers', 'id')).toEqual([]);
});

it('inserts rows without a primary key, and refuses to change them', async () => {
  const options = { reload: false };
  await t.embed.insertMany(
    Post,
    [{ counter: { visits: 1 } }, { counter: { visits: 2 } }],
    ['counter'],
    options,
  );
  for (const counter of [{ visits: 9 }, null]) {
    const error = await failure(t.embed.update(Post, { id: 1, counter }, ['counter'], options));
    expect(error.message).toMatch(/Counter: .*primary key/);
  }
  expect(await t.table('counters', 'visits')).toEqual([[1], [2]]);
});

it('refuses to put a row beneath a descendant whose ancestors the document leaves out', async () => {
  await t.embed.insert(Folder, { folders: [{ folders: [{}] }] });
  expect(issues(await failure(t.embed.update(Folder, { id: 3, folders: [1] })))).toEqual([
    '/folders/0 cycle',
  ]);
  expect(await t.table('folders', 'id', 'parentId')).toEqual([
    [1, null],
    [2, 1],
    [3, 2],
  ]);
});

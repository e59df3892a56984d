import { Embedded, type Relation } from 'nestjs-sequelize-resources';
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
import { failure, issues, times, useEmbed } from './support.js';

@Table({ tableName: 'genres', timestamps: false })
class Genre extends Model {
  @Column({ unique: true }) declare name: string;
}

@Table({ tableName: 'labels', timestamps: false })
class Label extends Model {
  @Column({ unique: true }) declare name: string;
  @Column declare colour: string;
}

@Table({ tableName: 'boards', timestamps: false })
class Board extends Model {
  @ForeignKey(() => Genre) @Column declare genreId: number;
  @Embedded({ matchBy: ['name'] }) @BelongsTo(() => Genre) declare genre: Relation<Genre>;
  @Embedded({ orphans: 'unlink' }) @HasMany(() => Member) declare members: Member[];
  @Embedded({ orphans: 'keep' }) @HasMany(() => Event) declare events: Event[];
  @Embedded({ adopt: true, position: 'index' }) @HasMany(() => Card) declare cards: Card[];
  @Embedded({ matchBy: ['name'] }) @HasMany(() => Setting) declare settings: Setting[];
  @Embedded({ targets: 'write', matchBy: ['name'], position: 'rank' })
  @BelongsToMany(() => Label, () => BoardLabel)
  declare labels: Label[];
}

@Table({ tableName: 'members', timestamps: false })
class Member extends Model {
  @ForeignKey(() => Board) @Column declare boardId: number;
}

@Table({ tableName: 'events', timestamps: false })
class Event extends Model {
  @ForeignKey(() => Board) @Column declare boardId: number;
}

@Table({ tableName: 'cards', timestamps: false })
class Card extends Model {
  @Column declare title: string;
  @Column({ type: DataType.INTEGER, allowNull: false }) declare index: number;
  @ForeignKey(() => Board) @Column({ allowNull: false }) declare boardId: number;
}

@Table({ tableName: 'settings', timestamps: false })
class Setting extends Model {
  @Column({ unique: 'name' }) declare name: string;
  @Column declare value: string;
  @ForeignKey(() => Board) @Column({ unique: 'name' }) declare boardId: number;
}

@Table({ tableName: 'board_labels', timestamps: false })
class BoardLabel extends Model {
  @ForeignKey(() => Board) @Column declare boardId: number;
  @ForeignKey(() => Label) @Column declare labelId: number;
  @Column(DataType.INTEGER) declare rank: number;
}

const t = useEmbed([Board], { sequelize: { pool: { max: 12 } } });

describe('orphans', () => {
  it("'unlink' frees a child, which can be linked again and outlives its parent", async () => {
    await t.embed.insert(Board, { members: [{}, {}] });
    await t.embed.update(Board, { id: 1, members: [2] });
    expect(await t.table('members', 'id', 'boardId')).toEqual([
      [1, null],
      [2, 1],
    ]);
    await t.embed.update(Board, { id: 1, members: [1] });
    expect(await t.table('members', 'id', 'boardId')).toEqual([
      [1, 1],
      [2, null],
    ]);
    await t.embed.remove(Board, 1);
    expect(await t.table('members', 'id', 'boardId')).toEqual([
      [1, null],
      [2, null],
    ]);
  });

  it("'keep' only adds", async () => {
    await t.embed.insert(Board, { events: [{}] });
    const board = await t.embed.update(Board, { id: 1, events: [{}] });
    expect(board.events).toEqual([{ id: 1 }, { id: 2 }]);
    expect(await t.table('events', 'boardId')).toEqual([[1], [1]]);
  });
});

it('adopts a child of another parent when the relation allows it', async () => {
  await t.embed.insertMany(Board, [{ cards: [{ title: 'a' }] }, { cards: [{ title: 'b' }] }]);
  await t.embed.update(Board, { id: 2, cards: [2, 1] });
  expect(await t.table('cards', 'title', 'boardId', 'index')).toEqual([
    ['a', 2, 1],
    ['b', 2, 0],
  ]);
});

it('moves a child between two documents of one call', async () => {
  await t.embed.insertMany(Board, [{ settings: [{ name: 'a' }] }, {}]);
  await t.embed.upsertMany(Board, [
    { id: 2, settings: [1] },
    { id: 1, settings: [] },
  ]);
  expect(await t.table('settings', 'id', 'boardId')).toEqual([[1, 2]]);
  const twice = t.embed.upsertMany(Board, [
    { id: 1, settings: [1] },
    { id: 2, settings: [1] },
  ]);
  expect(issues(await failure(twice))).toEqual(['/1/settings/0 duplicate_key']);
});

it('stores list order and reads it back, for children and for links', async () => {
  await t.embed.insert(Board, {
    cards: [{ title: 'a' }, { title: 'b' }],
    labels: [{ name: 'x' }, { name: 'y' }],
  });
  const board = await t.embed.update(Board, {
    id: 1,
    cards: [{ title: 'c' }, { id: 2, index: 1 }, { id: 1, index: 0 }],
    labels: [2, 1],
  });
  expect(board.cards.map(({ title }) => title)).toEqual(['c', 'b', 'a']);
  expect(board.labels.map(({ name }) => name)).toEqual(['y', 'x']);
  expect(await t.table('cards', 'index', 'title')).toEqual([
    [0, 'c'],
    [1, 'b'],
    [2, 'a'],
  ]);
  expect(await t.table('board_labels', 'rank', 'labelId')).toEqual([
    [0, 2],
    [1, 1],
  ]);
});

describe('matchBy', () => {
  it('finds or creates, and creates a repeated target once', async () => {
    await Label.create({ name: 'old' });
    const labels = [{ name: 'old', colour: 'red' }, { name: 'new' }];
    await t.embed.insertMany(
      Board,
      times(2, () => ({ genre: { name: 'g' }, labels })),
    );
    expect(await t.table('labels', 'id', 'name', 'colour')).toEqual([
      [1, 'old', 'red'],
      [2, 'new', null],
    ]);
    expect(await t.table('boards', 'genreId')).toEqual([[1], [1]]);
    expect(await BoardLabel.count()).toBe(4);
  });

  it('matches children within their parent', async () => {
    await t.embed.insertMany(
      Board,
      times(2, () => ({ settings: [{ name: 'a', value: '1' }, { name: 'b' }] })),
    );
    await t.embed.update(Board, { id: 2, settings: [{ name: 'a', value: '2' }] });
    expect(await t.table('settings', 'id', 'value')).toEqual([
      [1, '1'],
      [2, null],
      [3, '2'],
    ]);
    const twice = t.embed.update(Board, { id: 2, settings: [{ name: 'z' }, { name: 'z' }] });
    expect(issues(await failure(twice))).toEqual(['/settings/1 duplicate_key']);
  });

  it('is safe when many writers create the same targets in different orders', async () => {
    const names = times(6, (index) => ({ name: `n${index}` }));
    const rotated = (by) => [...names.slice(by % 6), ...names.slice(0, by % 6)].slice(0, 4);
    await Promise.all(
      times(12, (index) => t.embed.insert(Board, { genre: { name: 'g' }, labels: rotated(index) })),
    );
    expect([await Genre.count(), await Label.count(), await BoardLabel.count()]).toEqual([1, 6, 48]);
  });

  it("is safe for concurrent upserts of one root, in the callers' own transactions too", async () => {
    const upsert = (transaction?) =>
      t.embed.upsert(Label, { name: 'one' }, [], { matchBy: ['name'], transaction });
    const labels = await Promise.all(
      times(10, (index) => (index % 2 ? upsert() : t.sequelize.transaction(upsert))),
    );
    expect(new Set(labels.map(({ id }) => id)).size).toBe(1);
    expect(await Label.count()).toBe(1);
  });
});

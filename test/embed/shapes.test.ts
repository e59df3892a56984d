import { Embedded, type Relation } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, ForeignKey, HasMany, HasOne, Model, Table } from 'sequelize-typescript';
import { failure, issues, times, useEmbed } from './support.js';

const plain = (tableName) => Table({ tableName, timestamps: false });

@plain('lists')
class List extends Model {
  @Embedded() @HasMany(() => Slot) declare slots: Slot[];
}

@plain('slots')
class Slot extends Model {
  @Column({ type: DataType.INTEGER, unique: 'slot' }) declare slot: number;
  @ForeignKey(() => List) @Column({ unique: 'slot' }) declare listId: number;
}

@plain('categories')
class Category extends Model {
  @Column declare name: string;
  @ForeignKey(() => Category) @Column declare parentId: number;
  @Embedded() @HasMany(() => Category, { onDelete: 'RESTRICT' }) declare children: Category[];
}

@Table({ tableName: 'ledgers', schema: 'public', timestamps: false })
class Ledger extends Model {
  @Column({ type: DataType.BIGINT, primaryKey: true }) declare id: string;
  @Column({ field: 'ledger_code', unique: true }) declare code: string;
  @Embedded() @HasMany(() => Line) declare lines: Line[];
  @Embedded()
  @HasMany(() => Remark, { sourceKey: 'code', foreignKey: 'ledgerCode' })
  declare remarks: Remark[];
}

@plain('accounts')
class Account extends Model {
  @HasMany(() => Line) declare lines: Line[];
}

@plain('line')
class Line extends Model {
  @ForeignKey(() => Ledger)
  @Column({ type: DataType.BIGINT, primaryKey: true, field: 'ledger id' })
  declare ledgerId: string;
  @ForeignKey(() => Account) @Column({ primaryKey: true }) declare accountId: number;
  @BelongsTo(() => Account) declare account: Relation<Account>;
  @Column(DataType.INTEGER) declare amount: number;
}

@Table({ tableName: 'remarks', schema: 'side notes', timestamps: false })
class Remark extends Model {
  @Column({ field: 'ledger_code' }) declare ledgerCode: string;
  @BelongsTo(() => Ledger, { foreignKey: 'ledgerCode', targetKey: 'code' }) declare ledger: Relation<Ledger>;
  @Column(DataType.ENUM('low', 'high')) declare level: string;
}

const about = (kind, more = {}) => ({
  foreignKey: 'subjectId',
  constraints: false,
  scope: { kind, ...more },
});

@plain('posts')
class Post extends Model {
  @Embedded() @HasMany(() => Comment, about('post', { pinned: false })) declare comments: Comment[];
  @Embedded() @HasOne(() => Comment, about('post', { pinned: true })) declare pinned: Relation<Comment>;
  @ForeignKey(() => Account) @Column declare authorId: number;
  @ForeignKey(() => Account) @Column declare editorId: number;
  @Embedded() @BelongsTo(() => Account, 'authorId') declare author: Relation<Account>;
  @Embedded() @BelongsTo(() => Account, 'editorId') declare editor: Relation<Account>;
}

@plain('videos')
class Video extends Model {
  @Embedded() @HasMany(() => Comment, about('video')) declare comments: Comment[];
}

@plain('comments')
class Comment extends Model {
  @Column declare kind: string;
  @Column declare pinned: boolean;
  @Column declare subjectId: number;
}

const t = useEmbed([List, Category, Ledger, Post, Video], {
  sequelize: {
    hooks: {
      beforeBulkSync() {
        return this.query('CREATE SCHEMA IF NOT EXISTS "side notes"');
      },
    },
  },
});

describe('unique values', () => {
  const slots = () => t.table('slots', 'id', 'slot');

  it('lets a new child take the value that an update or a delete frees', async () => {
    await t.embed.insert(List, { slots: [{ slot: 1 }] });
    await t.embed.update(List, { id: 1, slots: [{ id: 1, slot: 2 }, { slot: 1 }] });
    expect(await slots()).toEqual([
      [1, 2],
      [2, 1],
    ]);
    await t.embed.update(List, { id: 1, slots: [{ slot: 1 }] });
    expect(await slots()).toEqual([[3, 1]]);
  });

  it('swaps them under a deferrable constraint, and is a clean conflict otherwise', async () => {
    await t.embed.insert(List, { slots: [{ slot: 1 }, { slot: 2 }] });
    const swap = () =>
      t.embed.update(List, {
        id: 1,
        slots: [
          { id: 1, slot: 2 },
          { id: 2, slot: 1 },
        ],
      });
    const conflict = await failure(swap());
    expect([conflict.status, ...issues(conflict)]).toEqual([409, '/slots/0/slot unique_violation']);
    expect(await slots()).toEqual([
      [1, 1],
      [2, 2],
    ]);

    await t.rows(
      'ALTER TABLE slots DROP CONSTRAINT "slots_slot_listId_key", ADD UNIQUE (slot, "listId") DEFERRABLE',
    );
    await swap();
    expect(await slots()).toEqual([
      [1, 2],
      [2, 1],
    ]);
  });
});

describe('a recursive tree', () => {
  const node = (name, ...children) => ({ name, children });
  const tree = () => t.embed.insert(Category, node('root', node('a', node('a1', node('a2'))), node('b')));
  const parents = async () =>
    Object.fromEntries(
      (
        await t.rows(
          'SELECT c.name, p.name AS parent FROM categories c LEFT JOIN categories p ON p.id = c."parentId"',
        )
      ).map(Object.values),
    );

  it('is written and returned to its leaves', async () => {
    expect(await tree()).toMatchObject(node('root', node('a', node('a1', node('a2'))), node('b')));
    expect(await parents()).toEqual({ root: null, a: 'root', b: 'root', a1: 'a', a2: 'a1' });
  });

  it('keeps a branch that moves out of a deleted one', async () => {
    const root = await tree();
    const [a, b] = root.children;
    await t.embed.update(Category, {
      id: root.id,
      children: [{ id: b.id, children: [node('new', { id: a.children[0].id })] }],
    });
    expect(await parents()).toEqual({ root: null, b: 'root', new: 'b', a1: 'new', a2: 'a1' });
  });

  it('swaps a parent and its child', async () => {
    const root = await tree();
    const [a] = root.children;
    await t.embed.update(Category, {
      id: root.id,
      children: [{ id: a.children[0].id, children: [{ id: a.id, children: [] }] }],
    });
    expect(await parents()).toEqual({ root: null, a1: 'root', a: 'a1' });
  });

  it('refuses a row beneath itself, and a document nested too deep', async () => {
    await tree();
    expect(
      issues(await failure(t.embed.update(Category, { id: 1, children: [{ id: 2, children: [1] }] }))),
    ).toEqual(['/children/0/children/0 cycle']);
    const chain = (depth) => (depth === 0 ? node('leaf') : node('link', chain(depth - 1)));
    expect((await failure(t.embed.insert(Category, chain(17)))).code).toBe('limit_exceeded');
    await t.embed.insert(Category, chain(16));
    expect(await Category.count()).toBe(5 + 17);
  });

  it('is removed whole', async () => {
    await tree();
    await t.embed.remove(Category, 1);
    expect(await Category.count()).toBe(0);
  });

  it('inserts a long chain of given keys in one statement', async () => {
    const chain = times(50, (index) => ({ id: index + 1, parentId: index < 49 ? index + 2 : null }));
    expect(await t.writes(() => t.embed.insertMany(Category, chain, []))).toEqual(['INSERT categories']);
    expect(await Category.count({ where: { parentId: null } })).toBe(1);
  });
});

describe('keys', () => {
  it('updates exactly the row with a key past 2^53', async () => {
    await t.embed.insertMany(Ledger, [
      { id: '9007199254740992', code: 'a' },
      { id: 9007199254740993n, code: 'b' },
    ]);
    await t.embed.update(Ledger, { id: '9007199254740993', code: 'c' });
    expect(await t.table('ledgers', 'id', 'ledger_code')).toEqual([
      ['9007199254740992', 'a'],
      ['9007199254740993', 'c'],
    ]);
    expect(issues(await failure(t.embed.update(Ledger, { id: 2 ** 53, code: 'd' })))).toEqual([
      '/id invalid_value',
    ]);
  });

  it('takes 0 as a key, and 5 and "5" as one', async () => {
    await t.embed.insertMany(Ledger, [{ id: 0 }, { id: 5 }]);
    await t.embed.upsertMany(Ledger, [
      { id: 0, code: 'zero' },
      { id: '5', code: 'five' },
    ]);
    expect(await t.table('ledgers', 'id', 'ledger_code')).toEqual([
      ['0', 'zero'],
      ['5', 'five'],
    ]);
    expect(issues(await failure(t.embed.upsertMany(Ledger, [{ id: 5 }, { id: '5' }])))).toEqual([
      '/1 duplicate_key',
    ]);
  });

  it('completes a composite key from the parent and a belongs-to', async () => {
    await Account.bulkCreate([{}, {}, {}]);
    const reload = { include: ['lines.account'] };
    const ledger = await t.embed.insert(
      Ledger,
      {
        id: 1,
        lines: [
          { account: 1, amount: 1 },
          { accountId: 2, amount: 2 },
        ],
      },
      undefined,
      { reload },
    );
    expect(ledger.lines[0]).toEqual({ amount: 1, account: { id: 1 } });
    expect(await t.writes(() => t.embed.update(Ledger, ledger))).toEqual([]);
    await t.embed.update(Ledger, { id: 1, lines: [{ account: { id: 2 }, amount: 5 }, { accountId: 3 }] });
    expect(await t.table('line', 'ledger id', 'accountId', 'amount')).toEqual([
      ['1', 2, 5],
      ['1', 3, null],
    ]);
    await t.embed.remove(Line, [1, 3]);
    expect(await Line.count()).toBe(1);
  });

  it('refuses a repeated composite key under a parent that has no key yet', async () => {
    const error = await failure(
      t.embed.insert(Account, { lines: [{ ledgerId: 1 }, { ledgerId: '1' }] }, ['lines']),
    );
    expect(issues(error)).toEqual(['/lines/1 duplicate_key']);
  });

  it('follows sourceKey and targetKey, into another schema', async () => {
    const remarks = () => t.table('"side notes".remarks', 'id', 'ledger_code', 'level');
    await t.embed.insertMany(Ledger, [
      { id: 1, code: 'a', remarks: [{ level: 'low' }] },
      { id: 2, code: 'b' },
    ]);
    await t.embed.update(Ledger, { id: 1, code: 'z', remarks: [{ id: 1, level: 'high' }, {}] });
    expect(await remarks()).toEqual([
      [1, 'z', 'high'],
      [2, 'z', null],
    ]);
    await t.embed.upsertMany(Remark, [
      { id: 1, ledger: { id: 2 } },
      { id: 2, ledger: { code: 'b' } },
    ]);
    expect(await remarks()).toEqual([
      [1, 'b', 'high'],
      [2, 'b', null],
    ]);
  });
});

it('keeps polymorphic and scoped children apart', async () => {
  const comments = () => t.table('comments', 'id', 'kind', 'pinned');
  await t.embed.insert(Post, { comments: [{ kind: 'video' }], pinned: {} });
  await t.embed.insert(Video, { comments: [{}] });
  expect(await comments()).toEqual([
    [1, 'post', false],
    [2, 'post', true],
    [3, 'video', null],
  ]);
  expect(issues(await failure(t.embed.update(Post, { id: 1, comments: [3] })))).toEqual([
    '/comments/0 other_parent',
  ]);
  await t.embed.update(Post, { id: 1, comments: [] });
  expect(await comments()).toEqual([
    [2, 'post', true],
    [3, 'video', null],
  ]);
  await t.embed.update(Post, { id: 1, comments: [2], pinned: null });
  expect(await comments()).toEqual([
    [2, 'post', false],
    [3, 'video', null],
  ]);
  await t.embed.remove(Post, 1);
  expect(await comments()).toEqual([[3, 'video', null]]);
});

it('writes two relations to one entity in one statement', async () => {
  expect(await t.writes(() => t.embed.insert(Post, { author: {}, editor: {} }))).toEqual([
    'INSERT accounts',
    'INSERT posts',
  ]);
  expect(await t.table('posts', 'authorId', 'editorId')).toEqual([[1, 2]]);
});

import { QueryService } from 'nestjs-sequelize-resources';
import { col, fn, Op, where } from 'sequelize';
import {
  AfterFind,
  BeforeFind,
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  DefaultScope,
  ForeignKey,
  HasMany,
  Model,
  Table,
} from 'sequelize-typescript';
import { useApp } from '../support/app.js';
import { ids } from './blog.js';

@Table({ timestamps: false })
class Shelf extends Model {
  @Column(DataType.BOOLEAN) declare open;
  @HasMany(() => Book) declare books;
  @HasMany(() => Book, { scope: { kind: 'novel' } }) declare novels;
  @HasMany(() => Note) declare notes;
  @BelongsToMany(() => Book, { through: { model: () => Loan, scope: { active: true }, unique: false } })
  declare lent;
}

@DefaultScope(() => ({
  where: { draft: { [Op.not]: true } },
  order: [['title', 'DESC']],
  attributes: { exclude: ['body'] },
}))
@Table({ paranoid: true, underscored: true })
class Book extends Model {
  @Column(DataType.STRING) declare title;
  @Column(DataType.STRING) declare kind;
  @Column(DataType.TEXT) declare body;
  @Column({ type: DataType.BOOLEAN, field: 'is_draft' }) declare draft;
  @ForeignKey(() => Shelf) @Column(DataType.INTEGER) declare shelfId;
}

@Table({ paranoid: true })
class Loan extends Model {
  @Column({ type: DataType.INTEGER, primaryKey: true, autoIncrement: true }) declare id;
  @ForeignKey(() => Shelf) @Column(DataType.INTEGER) declare shelfId;
  @ForeignKey(() => Book) @Column(DataType.INTEGER) declare bookId;
  @Column(DataType.BOOLEAN) declare active;
  @Column(DataType.INTEGER) declare days;
}

@DefaultScope(() => ({
  include: [{ model: Shelf, where: { open: true } }],
  where: where(fn('lower', col('Sign.text')), { [Op.ne]: 'no $1' }),
}))
@Table({ timestamps: false })
class Sign extends Model {
  @Column(DataType.STRING) declare text;
  @ForeignKey(() => Shelf) @Column(DataType.INTEGER) declare shelfId;
  @BelongsTo(() => Shelf) declare shelf;
}

let calls;

@Table({ timestamps: false })
class Note extends Model {
  @Column(DataType.STRING) declare text;
  @ForeignKey(() => Shelf) @Column(DataType.INTEGER) declare shelfId;

  @BeforeFind static narrow(options) {
    calls.push(['before', options.context, options.transaction]);
    options.where = { ...options.where, text: { [Op.ne]: 'private' } };
  }

  @AfterFind static decode(found) {
    calls.push(['after', Array.isArray(found) ? 'list' : found && 'one']);
    for (const note of [found ?? []].flat()) note.text = note.text.toUpperCase();
    const expired = Array.isArray(found) ? found.findIndex(({ text }) => text === 'EXPIRED') : -1;
    if (expired >= 0) found.splice(expired, 1);
  }
}

let built;

@Table({ timestamps: false })
class Basket extends Model {
  @Column(DataType.STRING) get label() {
    return this.getDataValue('label').toUpperCase();
  }
  @Column(DataType.INTEGER) declare discount;
  @Column(DataType.VIRTUAL) declare scratch;
  @Column(DataType.VIRTUAL) get total() {
    return this.lines?.reduce((sum, line) => sum + line.price, -this.discount);
  }
  @HasMany(() => Line) declare lines;

  constructor(...given) {
    super(...given);
    built++;
  }
}

@Table({ timestamps: false })
class Line extends Model {
  @Column(DataType.INTEGER) declare price;
  @ForeignKey(() => Basket) @Column(DataType.INTEGER) declare basketId;
  @BelongsTo(() => Basket) declare basket;
}

const app = useApp({ entities: [Shelf, Sign, Basket] });
let query;
beforeEach(async () => {
  query = app.get(QueryService);
  await Shelf.bulkCreate([{ open: true }, { open: false }]);
  calls = [];
});

describe('scopes and paranoid', () => {
  beforeEach(async () => {
    const books = [
      { title: 'a', kind: 'novel' },
      { title: 'b' },
      { title: 'c', kind: 'novel', draft: true },
      { title: 'd', kind: 'novel', deletedAt: new Date() },
    ];
    await Book.bulkCreate(books.map((book) => ({ ...book, body: 'text', shelfId: 1 })));
  });

  test('hide rows at the root, in the default order', async () => {
    expect(ids(await query.find(Book))).toEqual([2, 1]);
    expect(ids(await query.find(Book, { sort: ['title'] }))).toEqual([1, 2]);
    expect(ids((await query.paginate(Book)).nodes)).toEqual([2, 1]);
    expect(await query.count(Book, { filter: { or: [{ draft: true }, { id: 4 }] } })).toBe(0);
    expect(await query.findOne(Book, 4)).toBeNull();
  });

  test('hide rows in includes, counts and relation filters', async () => {
    const shelf = await query.findOne(Shelf, 1, {
      include: ['books', 'novels'],
      counts: ['books', 'novels'],
    });
    expect([ids(shelf.books), shelf.booksCount, ids(shelf.novels), shelf.novelsCount]).toEqual([
      [2, 1],
      2,
      [1],
      1,
    ]);
    expect(await query.count(Shelf, { filter: { books: { some: { title: ['c', 'd'] } } } })).toBe(0);
    expect(await query.count(Shelf, { filter: { novels: { some: { title: 'b' } } } })).toBe(0);
  });

  test('hide links, and a pair linked twice comes once for each link', async () => {
    const loans = [
      { id: 5, bookId: 1, days: 2 },
      { id: 4, bookId: 1, days: 1 },
      { id: 3, bookId: 2, active: false },
      { id: 2, bookId: 2, deletedAt: new Date() },
      { id: 1, bookId: 4 },
    ];
    await Loan.bulkCreate(loans.map((loan) => ({ shelfId: 1, active: true, ...loan })));
    const { lent } = await query.findOne(Shelf, 1, { include: ['lent'] });
    expect(lent.map((book) => [book.id, book.Loan.days])).toEqual([
      [1, 1],
      [1, 2],
    ]);
  });

  test('an excluded attribute is loaded only when server code names it', async () => {
    expect(await query.findOne(Book, 1)).not.toHaveProperty('body');
    expect(await query.findOne(Book, 1, { fields: ['body'] })).toEqual({ body: 'text' });
  });

  test("a default scope's include and SQL narrow rows, and the include is not loaded", async () => {
    await Sign.bulkCreate([
      { text: 'Yes', shelfId: 1 },
      { text: 'Yes', shelfId: 2 },
      { text: 'NO $1', shelfId: 1 },
    ]);
    expect(await query.find(Sign, { filter: { id: { gt: 0 } } })).toEqual([
      { id: 1, text: 'Yes', shelfId: 1 },
    ]);
  });
});

describe('find hooks', () => {
  beforeEach(() => Note.bulkCreate(['expired', 'private', 'hello'].map((text) => ({ text, shelfId: 1 }))));

  test('beforeFind narrows the entity wherever it is reached, and runs once', async () => {
    const shelf = await query.findOne(Shelf, 1, {
      counts: ['notes'],
      filter: { notes: { none: { text: 'private' } } },
    });
    expect(shelf.notesCount).toBe(2);
    expect(calls).toHaveLength(1);
    expect(await query.findOne(Note, 2)).toBeNull();
  });

  test('beforeFind gets the context and the transaction; a count has no afterFind', async () => {
    const context = { tenantId: 1 };
    await app.sequelize.transaction(async (transaction) => {
      expect(await query.count(Note, {}, { context, transaction })).toBe(2);
      expect(calls.map(([hook, ...given]) => [hook, given[0] === context, given[1] === transaction])).toEqual(
        [['before', true, true]],
      );
    });
  });

  test('afterFind changes and drops rows, at the root and in includes', async () => {
    expect(await query.find(Note, { fields: ['text'] })).toEqual([{ text: 'HELLO' }]);
    expect((await query.findOne(Shelf, 1, { fields: ['notes.text'] })).notes).toEqual([{ text: 'HELLO' }]);
    const { edges } = await query.paginate(Note);
    expect(edges).toHaveLength(1);
    expect((await query.paginate(Note, { after: edges[0].cursor })).nodes).toEqual([]);
  });

  test('afterFind gets a list, one instance or null, as from Sequelize', async () => {
    await query.findOne(Shelf, 1, { include: ['notes'] });
    await query.findOne(Note, 3);
    await query.findOne(Note, 9);
    expect(calls.filter(([hook]) => hook === 'after').map(([, got]) => got)).toEqual(['list', 'one', null]);
  });

  test('do not run for an entity that the query does not reach', async () => {
    await query.find(Shelf, { include: ['books'] });
    expect(calls).toEqual([]);
  });
});

describe('getters and virtual attributes', () => {
  beforeEach(async () => {
    await Basket.create({ label: 'gift', discount: 1 });
    await Line.bulkCreate([5, 7].map((price) => ({ price, basketId: 1 })));
    built = 0;
  });

  test('apply to plain rows, at any depth', async () => {
    expect(await query.findOne(Basket, 1)).toStrictEqual({ id: 1, label: 'GIFT', discount: 1 });
    expect((await query.findOne(Line, 1, { fields: ['basket.label'] })).basket).toStrictEqual({
      label: 'GIFT',
    });
  });

  test('see unselected columns and included rows', async () => {
    const asked = { fields: ['total', 'lines.price'] };
    expect(await query.findOne(Basket, 1, asked)).toStrictEqual({
      total: 11,
      lines: [{ price: 5 }, { price: 7 }],
    });
    expect((await query.findOne(Basket, 1, asked, { plain: false, context: {} })).total).toBe(11);
  });

  test('cost nothing unless one is selected', async () => {
    expect(await query.find(Basket, { fields: ['discount', 'scratch'] })).toStrictEqual([{ discount: 1 }]);
    expect(built).toBe(0);
    await query.find(Basket, { fields: ['label'] });
    expect(built).toBe(1);
  });

  test("an instance's toJSON skips the getters of what was not selected", async () => {
    const basket = await query.findOne(Basket, 1, { fields: ['discount'] }, { plain: false });
    expect(basket.toJSON()).toStrictEqual({ id: 1, discount: 1 });
  });

  test('cannot be filtered or sorted on', async () => {
    await expect(query.find(Basket, { filter: { total: 1 } })).rejects.toThrow(/cannot be filtered/);
    await expect(query.find(Basket, { sort: ['total'] })).rejects.toThrow(/cannot be sorted/);
  });
});

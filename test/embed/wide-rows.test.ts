import { EmbedService, Embedded } from 'nestjs-sequelize-resources';
import { BeforeDestroy, BeforeUpdate, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

const LIMIT = 100_000;
const seen = [];

@Table({ tableName: 'lines', paranoid: true })
class Line extends Model {
  @Column(DataType.TEXT) text;
}

@Table({ tableName: 'pages', paranoid: true })
class Page extends Model {
  @Column(DataType.TEXT) text;
  @Column(DataType.INTEGER) number;
  @Column(DataType.JSONB) meta;
  @Embedded() @HasMany(() => Line, 'pageId') lines;
}

@Table({ tableName: 'scans', timestamps: false })
class Scan extends Model {
  @Column(DataType.TEXT) text;
  @Column(DataType.JSONB) meta;
  @BeforeDestroy @BeforeUpdate static note(scan) {
    seen.push(scan.text?.length);
  }
}

@Table({ tableName: 'books', paranoid: true })
class Book extends Model {
  @Embedded() @HasMany(() => Page, 'bookId') pages;
  @Embedded() @HasMany(() => Scan, 'bookId') scans;
}

const t = useApp({ entities: [Book], resources: { limits: { responseBytes: LIMIT } } });
const options = { context: {}, reload: false };
const embed = () => t.get(EmbedService);
const live = async (table) => (await t.rows(`SELECT FROM ${table} WHERE "deletedAt" IS NULL`)).length;
const wide = (count, bytes, more = {}) =>
  Array.from({ length: count }, () => ({ bookId: 1, text: 'x'.repeat(bytes), ...more }));

beforeEach(async () => {
  seen.length = 0;
  await Book.create();
  await Page.bulkCreate(wide(20, LIMIT / 4));
  await Line.bulkCreate(wide(20, LIMIT / 4, { pageId: 1 }));
});

describe('wide columns that nothing reads are not loaded', () => {
  test('by a delete and a restore, at any depth', async () => {
    await embed().remove(Book, 1, options);
    expect([await live('pages'), await live('lines')]).toEqual([0, 0]);
    await embed().restore(Book, 1, options);
    expect([await live('pages'), await live('lines')]).toEqual([20, 20]);
    await embed().remove(Book, 1, { ...options, force: true });
    expect(await t.rows('SELECT FROM lines')).toEqual([]);
  });

  test('for the orphans and the siblings of an edit', async () => {
    await embed().update(Book, { id: 1, pages: [{ id: 2, number: 7 }] }, options);
    expect(await t.rows('SELECT number, length(text) FROM pages WHERE "deletedAt" IS NULL')).toEqual([
      { number: 7, length: LIMIT / 4 },
    ]);
    expect(await live('lines')).toBe(0);
  });

  test('by updateMany and removeMany', async () => {
    expect(await embed().updateMany(Page, {}, { number: 1 }, options)).toEqual({ count: 20 });
    expect(await t.rows('SELECT DISTINCT number, length(text) FROM pages')).toEqual([
      { number: 1, length: LIMIT / 4 },
    ]);
    expect(await embed().removeMany(Page, { lines: { count: { lt: 30 } } }, options)).toEqual({ count: 20 });
  });
});

describe('what must be loaded is bounded', () => {
  test('a hook sees whole rows up to the limit, and past it nothing changes', async () => {
    await Scan.bulkCreate(wide(6, LIMIT / 5));
    const remove = () => embed().remove(Book, 1, { ...options, force: true });
    expect(await failure(remove())).toMatchObject({ code: 'limit_exceeded', status: 413 });
    expect([seen, await live('pages')]).toEqual([[], 20]);
    await t.rows('DELETE FROM scans WHERE id > 4');
    await remove();
    expect(seen).toEqual(Array(4).fill(LIMIT / 5));
  });

  test('a column that is written is compared, unless the rows are too many', async () => {
    const rewrite = (filter) => embed().updateMany(Page, filter, { text: 'short' }, options);
    expect((await failure(rewrite({}))).code).toBe('limit_exceeded');
    expect(await rewrite({ id: [1, 2, 3] })).toEqual({ count: 3 });
    expect(await embed().updateMany(Page, {}, { text: 'by the server' })).toEqual({ count: 20 });
  });
});

describe('one value for many rows', () => {
  const large = () => Object.fromEntries(Array.from({ length: 1000 }, (_, index) => [`k${index}`, 1]));

  test('is walked as often for many rows as for few', async () => {
    await t.rows(`UPDATE pages SET meta = '{"k0": 1}'`);
    const walksFor = async (filter) => {
      let walks = 0;
      const meta = new Proxy(large(), { ownKeys: (held) => (walks++, Reflect.ownKeys(held)) });
      await embed().updateMany(Page, filter, { meta }, options);
      return walks;
    };
    expect(await walksFor({ id: { gt: 6 } })).toBe(await walksFor({ id: { lte: 6 } }));
    expect(await t.rows('SELECT DISTINCT meta FROM pages')).toEqual([{ meta: large() }]);
  });

  test('leaves alone a row that has it already, and is still sent once', async () => {
    await Page.update({ meta: large() }, { where: { id: 1 } });
    const sent = await t.statements(() =>
      embed().updateMany(Page, {}, { meta: large(), number: 2 }, options),
    );
    expect(
      sent
        .filter((text) => text.startsWith('UPDATE'))
        .map((text) => /"meta" = (\S)/.exec(text)?.[1])
        .sort(),
    ).toEqual(['$', undefined]);
    expect(await t.rows('SELECT DISTINCT meta, number FROM pages')).toEqual([{ meta: large(), number: 2 }]);
  });

  test('is refused where each row needs a copy, and those are too large together', async () => {
    await Scan.bulkCreate(wide(20, 1));
    await t.rows(`UPDATE pages SET meta = '{"k0": 1.0}'`);
    for (const [model, values] of [
      [Scan, { meta: large() }],
      [Page, { meta: large() }],
      [Page, { lines: [{ text: 'x'.repeat(LIMIT / 10) }] }],
    ]) {
      expect((await failure(embed().updateMany(model, {}, values, options))).code).toBe('limit_exceeded');
      expect(await embed().updateMany(model, { id: [2, 3] }, values, options)).toEqual({ count: 2 });
    }
  });
});

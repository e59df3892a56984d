import fc from 'fast-check';
import { Field, QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, PrimaryKey, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';
import { ids, Post, seedBlog } from './blog.js';
import { propertyRun } from '../support/property.js';

@Table({ tableName: 'entries', timestamps: false })
class Entry extends Model {
  @Column(DataType.INTEGER) declare a;
  @Column(DataType.TEXT) declare b;
  @Column(DataType.DATE) declare at;
}

@Table({ timestamps: false })
class Seat extends Model {
  @PrimaryKey @Column(DataType.TEXT) declare row;
  @PrimaryKey @Column(DataType.INTEGER) declare place;
}

@Table({
  timestamps: false,
  indexes: [
    { unique: true, fields: ['area', 'the_number'] },
    { unique: true, fields: ['rank'], where: { area: 1 } },
  ],
})
class Account extends Model {
  @Field({ hidden: true }) @PrimaryKey @Column(DataType.INTEGER) declare id;
  @Column({ type: DataType.TEXT, unique: true, allowNull: false }) declare handle;
  @Column({ type: DataType.TEXT, unique: true }) declare nickname;
  @Column({ type: DataType.INTEGER, allowNull: false, unique: 'pair' }) declare area;
  @Column({ type: DataType.INTEGER, allowNull: false, unique: 'pair' }) declare rank;
  @Column({ type: DataType.INTEGER, allowNull: false, field: 'the_number' }) declare number;
}

const app = useApp({ entities: [Entry, Seat, Account, Post] });
let query;
beforeEach(async () => {
  query = app.get(QueryService);
  const values = [
    [1, 'x'],
    [1, 'x'],
    [1, null],
    [null, 'y'],
    [2, 'x'],
    [null, null],
    [1, 'y'],
    [null, 'y'],
    [2, null],
  ];
  await Entry.bulkCreate(values.map(([a, b]) => ({ a, b })));
});
/** The entries by `a,-b`. */
const SORTED = [3, 7, 1, 2, 9, 5, 6, 4, 8];
const sort = ['a', '-b'];

/** All rows, page by page, checking on the way that each page knows its neighbours. */
async function walk(entity, asked, size, backwards, options?) {
  const rows = [];
  for (let cursor, pages = 0; pages < 100; pages++) {
    const paging = backwards ? { last: size, before: cursor } : { first: size, after: cursor };
    const { nodes, pageInfo } = await query.paginate(entity, { ...asked, ...paging }, options);
    const { hasNextPage, hasPreviousPage, startCursor, endCursor } = pageInfo;
    const [hasMore, hasEarlier] = backwards ? [hasPreviousPage, hasNextPage] : [hasNextPage, hasPreviousPage];
    expect(hasEarlier).toBe(pages > 0);
    rows.splice(backwards ? 0 : rows.length, 0, ...nodes);
    if (!hasMore) break;
    expect(nodes).toHaveLength(size);
    cursor = backwards ? startCursor : endCursor;
  }
  return rows;
}

const decode = (cursor) => JSON.parse(Buffer.from(cursor, 'base64url').toString());
const encode = (parts) => Buffer.from(JSON.stringify(parts)).toString('base64url');

describe.each([
  ['forwards', false],
  ['backwards', true],
])('walking %s', (_, backwards) => {
  test.each([1, 2, 3, 9])('a,-b passes ties and nulls in pages of %i, each row once', async (size) => {
    expect(ids(await walk(Entry, { sort }, size, backwards))).toEqual(SORTED);
  });

  test('timestamps that differ by a microsecond', async () => {
    await app.rows(`UPDATE entries SET at = '2024-01-01'::timestamptz - id / 2 * interval '1 microsecond'`);
    expect(ids(await walk(Entry, { sort: ['at'] }, 2, backwards))).toEqual([8, 9, 6, 7, 4, 5, 2, 3, 1]);
  });

  test('a composite key', async () => {
    const seats = ['a', 'b'].flatMap((row) => [1, 2, 10].map((place) => ({ row, place })));
    await Seat.bulkCreate(seats.toReversed());
    expect(await walk(Seat, {}, 2, backwards)).toEqual(seats);
  });

  test('related fields and counts, with a filter, fields and includes', async () => {
    await seedBlog();
    const asked = {
      sort: ['-author.name', 'commentsCount'],
      filter: { id: { ne: 2 } },
      fields: ['title'],
      include: ['tags'],
    };
    const posts = await walk(Post, asked, 2, backwards);
    expect(posts.map(({ title }) => title)).toEqual(['p7', 'p3', 'p1', 'p5', 'p6', 'p4']);
    expect(posts).toEqual(await query.find(Post, asked));
  });
});

test('any walk gives the rows of one ORDER BY', async () => {
  const row = fc.record({
    a: fc.constantFrom(null, -1, 2, 10),
    b: fc.constantFrom(null, '', 'a', 'B', 'é"'),
    at: fc.constantFrom(null, '2024-01-01 00:00:00.000001Z', '2024-01-01 00:00:00.000002Z', 'infinity'),
  });
  const term = fc.record({
    field: fc.constantFrom('a', 'b', 'at', 'id'),
    direction: fc.constantFrom('asc', 'desc'),
    nulls: fc.constantFrom('first', 'last'),
  });
  const agrees = async (rows, terms, size, backwards) => {
    await app.rows('DELETE FROM entries');
    await app.rows(
      'INSERT INTO entries (a, b, at) SELECT a, b, at FROM json_populate_recordset(null::entries, $1)',
      [JSON.stringify(rows)],
    );
    const order = terms.map(({ field, direction, nulls }) => `${field} ${direction} NULLS ${nulls}`);
    const expected = await app.rows(`SELECT id FROM entries ORDER BY ${[...order, 'id']}`);
    expect(ids(await walk(Entry, { sort: terms }, size, backwards))).toEqual(ids(expected));
  };
  await fc.assert(
    fc.asyncProperty(
      fc.array(row, { maxLength: 20, size: 'max' }),
      fc.array(term, { maxLength: 3 }),
      fc.integer({ min: 1, max: 4 }),
      fc.boolean(),
      agrees,
    ),
    propertyRun({ seed: 4, numRuns: 100 }),
  );
});

describe('a connection', () => {
  const cursorOf = async (id) =>
    (await query.paginate(Entry, { sort })).edges.find(({ node }) => node.id === id).cursor;
  const page = async (paging) => {
    const { nodes, pageInfo } = await query.paginate(Entry, { sort, ...paging });
    return [pageInfo.hasPreviousPage, ids(nodes), pageInfo.hasNextPage];
  };

  test('has nodes, edges and pageInfo', async () => {
    const { nodes, edges, pageInfo } = await query.paginate(Entry, { sort, first: 2 });
    expect(edges.map(({ node }) => node)).toEqual(nodes);
    expect(pageInfo).toEqual({
      hasNextPage: true,
      hasPreviousPage: false,
      startCursor: edges[0].cursor,
      endCursor: edges[1].cursor,
    });
  });

  test('without rows has no cursors', async () => {
    expect(await query.paginate(Entry, { filter: { a: 9 } })).toEqual({
      nodes: [],
      edges: [],
      pageInfo: { hasNextPage: false, hasPreviousPage: false, startCursor: null, endCursor: null },
    });
  });

  test('follows the GraphQL rules for each mix of arguments', async () => {
    const [after, before] = [await cursorOf(7), await cursorOf(5)];
    expect(await page({ first: 0 })).toEqual([false, [], true]);
    expect(await page({ last: 2, after: null, first: null })).toEqual([true, [4, 8], false]);
    expect(await page({ before })).toEqual([false, [3, 7, 1, 2, 9], true]);
    expect(await page({ first: 2, after, before })).toEqual([true, [1, 2], true]);
    expect(await page({ first: 3, after, before })).toEqual([true, [1, 2, 9], false]);
    expect(await page({ last: 2, after, before })).toEqual([true, [2, 9], true]);
    expect(await page({ first: 2, after: await cursorOf(8) })).toEqual([true, [], false]);
    expect((await failure(page({ first: 1, last: 1 }))).code).toBe('invalid_query');
    expect((await failure(page({ first: -1 }))).code).toBe('invalid_query');
  });

  test('holds 25 rows by default', async () => {
    await app.rows('INSERT INTO entries (a) SELECT generate_series(1, 30)');
    expect((await query.paginate(Entry)).nodes).toHaveLength(25);
  });

  test('keeps its place while rows come and go', async () => {
    const after = await cursorOf(7);
    await app.rows('DELETE FROM entries WHERE id IN (3, 7)');
    expect(await page({ first: 2, after })).toEqual([false, [1, 2], true]);
    await Entry.create({ a: 0 });
    expect(await page({ first: 2, after })).toEqual([true, [1, 2], true]);
  });

  test('takes an object of the sort values and key for a position', async () => {
    expect(await page({ first: 2, after: { a: '1', b: null, id: 3 } })).toEqual([true, [7, 1], true]);
    expect(await page({ last: 2, before: await query.findOne(Entry, 4) })).toEqual([true, [5, 6], true]);
    expect((await failure(page({ after: { a: 1, id: 3 } }))).message).toMatch(/needs "b"/);

    await seedBlog();
    const after = async (position) =>
      ids((await query.paginate(Post, { sort: ['-author.name'], first: 2, after: position })).nodes);
    expect(await after({ author: { name: 'B' }, id: 2 })).toEqual([3, 4]);
    expect(await after({ 'author.name': 'B', id: 2 })).toEqual([3, 4]);
    expect(await after({ author: null, id: 7 })).toEqual([1, 2]);
    expect((await failure(after({ author: 'B', id: 2 }))).code).toBe('invalid_cursor');
  });
});

describe('a cursor', () => {
  test('of format 1 is written and read as clients have stored it', async () => {
    const stored = 'WzEsIlhncXMyR0owIiwiMSIsbnVsbCwiMyJd';
    expect((await query.paginate(Entry, { sort, first: 1 })).pageInfo.endCursor).toBe(stored);
    expect(decode(stored)).toEqual([1, 'Xgqs2GJ0', '1', null, '3']);
    expect(ids((await query.paginate(Entry, { sort, after: stored })).nodes)).toEqual(SORTED.slice(1));
  });

  test('belongs to one sort of one entity', async () => {
    const cursor = async (asked) => (await query.paginate(Entry, asked)).pageInfo.endCursor;
    const refused = { status: 400, code: 'invalid_cursor', message: expect.stringMatching(/another sort/) };
    expect(
      await failure(query.paginate(Entry, { sort: ['a', 'b'], after: await cursor({ sort }) })),
    ).toMatchObject(refused);
    expect(await failure(query.paginate(Post, { after: await cursor({}) }))).toMatchObject(refused);
  });

  test('that is damaged is refused', async () => {
    const asked = { sort: ['at'] };
    const [, mark] = decode((await query.paginate(Entry, asked)).pageInfo.endCursor);
    const forged = [
      [2, mark, null, '1'],
      [1, mark, '1'],
      [1, mark, null, 'x'],
      [1, mark, null, {}],
      [1, mark, 'soon', '1'],
      [1, mark, '\0', '1'],
    ];
    for (const after of ['', 'nonsense', 5, [], ...forged.map(encode)]) {
      expect(await failure(query.paginate(Entry, { ...asked, after }))).toMatchObject({
        status: 400,
        code: 'invalid_cursor',
      });
    }
  });
});

describe('with a key that the caller cannot read', () => {
  const options = { context: {} };
  beforeEach(() =>
    Account.bulkCreate(
      ['c', 'a', 'b'].map((handle, n) => ({ id: 7770 + n, handle, area: 1, rank: n, number: -n })),
    ),
  );

  test.each([
    [['handle'], 'abc'],
    [['area', '-handle'], 'cba'],
    [['rank', 'area'], 'cab'],
    [['area', 'number'], 'bac'],
  ])('the unique sort %j pages without it', async (unique, expected) => {
    const accounts = await walk(Account, { sort: unique }, 1, false, options);
    expect(accounts.map(({ handle }) => handle).join('')).toBe(expected);
    const { pageInfo } = await query.paginate(Account, { sort: unique }, options);
    expect(decode(pageInfo.endCursor).slice(2)).toHaveLength(unique.length);
  });

  test.each([[[]], [['area']], [['nickname']], [['rank']]])(
    'the sort %j may have ties, and is refused',
    async (tied) => {
      expect((await failure(query.paginate(Account, { sort: tied }, options))).message).toMatch(
        /Sort on a unique field/,
      );
      expect(await query.find(Account, { sort: tied }, options)).toHaveLength(3);
    },
  );
});

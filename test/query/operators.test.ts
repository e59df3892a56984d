import fc from 'fast-check';
import { QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';
import { propertyRun } from '../support/property.js';

@Table({ timestamps: false })
class Sample extends Model {
  @Column(DataType.STRING(12)) declare text;
  @Column(DataType.INTEGER) declare size;
  @Column(DataType.BIGINT) declare big;
  @Column(DataType.DECIMAL(6, 2)) declare price;
  @Column(DataType.REAL) declare ratio;
  @Column(DataType.BOOLEAN) declare done;
  @Column(DataType.DATE) declare at;
  @Column(DataType.UUID) declare uuid;
  @Column(DataType.ENUM('low', 'high')) declare level;
  @Column(DataType.BLOB) declare bytes;
  @Column(DataType.ARRAY(DataType.STRING)) declare labels;
  @Column(DataType.RANGE(DataType.INTEGER)) declare span;
  @Column(DataType.JSONB) declare meta;
  @Column(DataType.JSON) declare loose;
}

const UUID = 'aaaaaaaa-0000-4000-8000-000000000001';
const app = useApp({ entities: [Sample], keepRows: true });
let query;
beforeAll(async () => {
  query = app.get(QueryService);
  await Sample.bulkCreate([
    {
      text: 'Red 50%',
      size: 1,
      big: '9007199254740993',
      price: '10.50',
      ratio: 0.1,
      done: true,
      uuid: UUID,
      level: 'low',
      bytes: Buffer.from('ab'),
      labels: ['a', 'b'],
      span: [1, 5],
      meta: { size: 9, color: 'red', box: { open: true }, list: [1, 2], in: 1 },
      loose: { a: 1 },
    },
    {
      text: 'red_500',
      size: 2,
      big: '9007199254740992',
      price: '9.99',
      done: false,
      level: 'high',
      labels: ['b', 'c,"d"'],
      span: [5, 9],
      meta: { size: 10, color: 'blue' },
    },
    { text: "a\\b '$1'", size: 3, labels: [], meta: { size: 'large', color: null } },
    { text: '007' },
    {},
  ]);
  await app.rows(
    `UPDATE "Samples" SET at = '2024-03-04T10:00:00Z'::timestamptz + id * interval '1 microsecond' WHERE id < 3`,
  );
});
const find = async (filter, options?) => (await query.find(Sample, { filter }, options)).map(({ id }) => id);

test.each([
  [{}, [1, 2, 3, 4, 5]],
  [{ size: 2 }, [2]],
  [{ size: { eq: '2' } }, [2]],
  [{ size: { ne: 2 } }, [1, 3]],
  [{ not: { size: 2 } }, [1, 3, 4, 5]],
  [{ size: { gt: 1, lte: 2 } }, [2]],
  [{ size: { gte: 2, lt: 3 } }, [2]],
  [{ size: [1, 3] }, [1, 3]],
  [{ size: { in: [] } }, []],
  [{ size: { in: [1, null] } }, [1, 4, 5]],
  [{ size: { nin: [1] } }, [2, 3]],
  [{ size: { nin: [1, null] } }, [2, 3]],
  [{ size: { nin: [] } }, [1, 2, 3, 4, 5]],
  [{ size: { between: [2, 3] } }, [2, 3]],
  [{ size: null }, [4, 5]],
  [{ size: { ne: null } }, [1, 2, 3]],
  [{ size: { null: 'true' } }, [4, 5]],
  [{ or: [{ size: 1 }, { and: [{ size: { gt: 1 } }, { done: false }] }] }, [1, 2]],
  [{ or: [] }, []],
  [{ and: [] }, [1, 2, 3, 4, 5]],

  [{ text: { like: 'red%' } }, [2]],
  [{ text: { ilike: 'RED_50_' } }, [1, 2]],
  [{ text: { contains: 'ED' } }, [1, 2]],
  [{ text: { contains: '50%' } }, [1]],
  [{ text: { contains: 'd_5' } }, [2]],
  [{ text: { contains: '\\' } }, [3]],
  [{ text: { startsWith: 'RED_' } }, [2]],
  [{ text: { startsWith: 'ed' } }, []],
  [{ text: { endsWith: '0' } }, [2]],
  [{ text: { endsWith: "'$1'" } }, [3]],
  [{ text: "' OR '1'='1" }, []],
  [{ text: ["a\\b '$1'", 'NULL'] }, [3]],
  [{ text: '007' }, [4]],
  [{ text: 7 }, []],
  [{ text: 'null' }, []],
  [{ text: 'longer than the column' }, []],
  [{ price: { contains: '.5' } }, [1]],

  [{ big: '9007199254740993' }, [1]],
  [{ price: { gt: '9.991' } }, [1]],
  [{ price: { lt: 1e9 } }, [1, 2]],
  [{ price: 10.5 }, [1]],
  [{ ratio: 0.1 }, [1]],
  [{ done: 'false' }, [2]],
  [{ at: '2024-03-04T12:00:00.000002+02:00' }, [2]],
  [{ at: { gt: new Date('2024-03-04T10:00:00Z') } }, [1, 2]],
  [{ uuid: UUID.toUpperCase() }, [1]],
  [{ level: { gt: 'low' } }, [2]],
  [{ level: ['low'] }, [1]],
  [{ bytes: Buffer.from('ab') }, [1]],

  [{ labels: { has: 'b' } }, [1, 2]],
  [{ labels: { has: ['a', 'b'] } }, [1]],
  [{ labels: { overlaps: ['a', 'c,"d"'] } }, [1, 2]],
  [{ labels: [] }, [3]],
  [{ labels: { in: [['a', 'b'], []] } }, [1, 3]],
  [{ span: { has: 5 } }, [2]],
  [{ span: { overlaps: [4, 6] } }, [1, 2]],

  [{ 'meta.color': 'red' }, [1]],
  [{ meta: { box: { open: true } } }, [1]],
  [{ 'meta.box.open': 'true' }, [1]],
  [{ 'meta.size': { gt: 9 } }, [2]],
  [{ 'meta.size': { between: [9, 10] } }, [1, 2]],
  [{ 'meta.size': '10' }, [2]],
  [{ 'meta.size': { startsWith: 'LA' } }, [3]],
  [{ 'meta.color': null }, [3, 4, 5]],
  [{ 'meta.color': { in: ['red', null] } }, [1, 3, 4, 5]],
  [{ 'meta.color': { ne: 'red' } }, [2]],
  [{ 'meta.color': { nin: [] } }, [1, 2, 3, 4, 5]],
  [{ 'meta.list': { has: 2 } }, [1]],
  [{ 'meta.list.0': 1 }, [1]],
  [{ 'meta.in': 1 }, [1]],
  [{ meta: { has: { color: 'blue' } } }, [2]],
  [{ meta: null }, [4, 5]],
  [{ "meta.a'}--": 1 }, []],
  [{ 'loose.a': 1 }, [1]],
])('%j matches %j', async (filter, expected) => {
  expect(await find(filter)).toEqual(expected);
});

test("a caller's binary operand is base64", async () => {
  expect(await find({ bytes: 'YWI=' }, { context: {} })).toEqual([1]);
});

test.each([
  { size: '1,5' },
  { size: 1.5 },
  { big: 2 ** 53 + 2 },
  { done: 'maybe' },
  { at: '03/04/2024' },
  { uuid: 'abc' },
  { level: 'middle' },
  { meta: { has: { color: undefined } } },
  { span: { overlaps: [undefined, undefined] } },
])('%j is refused, not guessed', async (filter) => {
  expect(await failure(find(filter))).toMatchObject({ status: 400, code: 'invalid_query' });
});

test('a JSON column cannot be sorted on', async () => {
  expect((await failure(query.find(Sample, { sort: ['meta'] }))).errors[0].code).toBe('not_sortable');
});

test.each(['text', '-big', 'price', 'ratio', '-done', 'at', 'uuid', 'level', 'bytes', 'labels', '-span'])(
  'a cursor carries the value of %s',
  async (field) => {
    const seen = [];
    for (let after; seen.length < 6;) {
      const { nodes, pageInfo } = await query.paginate(Sample, { sort: [field], first: 1, after });
      seen.push(...nodes);
      if (!pageInfo.hasNextPage) break;
      after = pageInfo.endCursor;
    }
    expect(seen).toEqual(await query.find(Sample, { sort: [field] }));
  },
);

test('not is the exact complement of any filter', async () => {
  const size = fc.integer({ min: 0, max: 4 });
  const { filter } = fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 3 },
      fc
        .tuple(fc.constantFrom('size', 'meta.size'), fc.constantFrom('eq', 'ne', 'gt', 'lte'), size)
        .map(([name, operator, value]) => ({ [name]: { [operator]: value } })),
      fc.record({ size: fc.record({ nin: fc.array(fc.option(size), { maxLength: 2 }) }) }),
      fc.record({ not: tie('filter') }),
      fc.record({ or: fc.array(tie('filter'), { maxLength: 2 }) }),
      fc.record({ and: fc.array(tie('filter'), { maxLength: 2 }) }),
    ),
  }));
  const splitsTheRows = async (asked) => {
    expect([...(await find(asked)), ...(await find({ not: asked }))].sort()).toEqual([1, 2, 3, 4, 5]);
  };
  await fc.assert(fc.asyncProperty(filter, splitsTheRows), propertyRun({ seed: 4, numRuns: 80 }));
});

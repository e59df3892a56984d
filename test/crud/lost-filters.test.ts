import { CrudController } from 'nestjs-sequelize-resources';
import { Controller } from '@nestjs/common';
import { Op } from 'sequelize';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { pluck, useHttp } from './http.js';
import { controllerOf } from './shop.js';

@Table({ tableName: 'items', timestamps: false })
class Item extends Model {
  @Column(DataType.TEXT) name;
}

@Table({ tableName: 'orders', timestamps: false })
class Order extends Model {
  @Column(DataType.TEXT) note;
  @Column(DataType.BOOLEAN) isRush;
  @Column(DataType.ARRAY(DataType.TEXT)) labels;
  @Column(DataType.JSONB) meta;
  @HasMany(() => Item, 'orderId') items;
}

const options = { routes: { updateMany: true, deleteMany: true }, include: ['items'] };

@Controller('translated')
class Translated extends CrudController(Order, options) {
  beforeList({ filter: { words, ...others }, ...query }) {
    return { ...query, filter: { ...others, note: { contains: words } } };
  }
}

const http = useHttp({
  entities: [Order],
  controllers: [
    Translated,
    controllerOf('native', Order, options),
    ...['restful', 'modeler', 'react-admin'].map((dialect) =>
      controllerOf(dialect, Order, { ...options, dialect }),
    ),
  ],
});
const ids = () => http.column('SELECT id FROM orders ORDER BY id');

beforeEach(() =>
  Order.bulkCreate(
    [
      { note: 'keep', isRush: true, labels: ['a'], meta: { a: 'x' }, items: [{ name: 'pen' }] },
      { note: 'other', isRush: false, labels: [], meta: {} },
      {},
      { note: '' },
    ],
    { include: ['items'] },
  ),
);

test('a filter that narrows nothing is no filter, in any grammar', async () => {
  const json = (filter) => `/native?filter=${encodeURIComponent(JSON.stringify(filter))}`;
  const paths = [
    ...[
      { not: { id: [] } },
      { not: { or: [] } },
      { not: { not: {} } },
      { not: { note: '' } },
      { or: [{ id: 1 }, { not: { id: 1 } }] },
      { or: [{ id: { lt: 2 } }, { or: [{ note: 'a' }, { id: { gte: 2 } }] }] },
      { or: [{ note: { null: true } }, { note: { null: false } }] },
      { or: [{ note: null }, { note: { ne: null } }] },
      { not: { and: [{ id: 1 }, { id: { ne: 1 } }] } },
      { or: [{ items: { some: { name: 'pen' } } }, { items: { none: { name: 'pen' } } }] },
      { or: [{ id: 1 }, { and: [] }] },
      { and: [{ id: { nin: [] } }, { note: { like: '%' } }] },
      { note: { ilike: '%_%' } },
      { note: { nin: [''] } },
      { labels: { has: [] } },
      { meta: { has: {} } },
      { 'meta.a': { contains: '' } },
      { items: { every: {} } },
      { items: { every: { name: { contains: '' } } } },
      { items: { none: { id: [] } } },
      { items: { count: { gte: 0 } } },
      { items: { count: { eq: 0, filter: { id: [] } } } },
      { 'items.name': { startsWith: '' } },
    ].map(json),
    ...['contains', 'startsWith', 'endsWith', 'gte', 'gt', 'ne', 'nin'].map(
      (name) => `/native?filter[note][${name}]=`,
    ),
    ...['$not', '$ne', '$notLike', '$substring', '$notIn][0'].map((name) => `/restful?note[${name}]=`),
    '/restful?id={"$notIn":[]}',
    '/restful?id={"$not":[]}',
    '/restful?$not={"$or":[]}',
    '/restful?$and=[]',
    '/modeler?note=&exclusive=true',
    '/modeler?note(and,contains)=',
    '/modeler?note(and,<>)=',
    '/modeler?note(and,eq)=keep,note(or,startsWith)=',
    '/react-admin?filter={"note_q":""}',
    '/react-admin?filter={"note_neq":""}',
    '/translated?filter[words]=',
  ];
  for (const path of paths) {
    for (const { status, body } of [await http.patch(path, { note: 'lost' }), await http.delete(path)])
      expect([path, status, body.errors?.[0].code]).toEqual([path, 400, 'filter_required']);
  }
  expect(await http.column('SELECT note FROM orders ORDER BY id')).toEqual(['keep', 'other', null, '']);
});

test.each([
  ['/native?filter[id][null]=false', []],
  ['/native?filter[id][null]=false&filter[note][contains]=', [3]],
  ['/native?filter[note][contains]=&filter[isRush]=true', [2, 3, 4]],
  ['/native?filter[note]=', [1, 2, 3]],
  ['/native?filter={"or":[{"id":{"lt":2}},{"id":{"gt":2}}]}', [2]],
  ['/native?filter={"id":[]}', [1, 2, 3, 4]],
  ['/native?filter={"items":{"none":{}}}', [1]],
  ['/native?filter[items][count][gte]=1', [2, 3, 4]],
  ['/restful?note[$not]=keep', [1, 3]],
  ['/translated?filter[words]=kee', [2, 3, 4]],
])('DELETE %s leaves %j', async (path, left) => {
  await http.delete(path).expect(200, { count: 4 - left.length });
  expect(await ids()).toEqual(left);
});

test.each([
  [{ note: { $not: 'keep' } }],
  [{ note: { $not: ['keep', ''] } }],
  [{ note: { $not: null } }],
  [{ isRush: { $not: true } }],
  [{ isRush: { $not: false } }],
  [{ $not: { note: 'keep' } }],
  [{ $not: { note: { $ne: null } } }],
  [{ $not: { isRush: { $is: true } } }],
  [{ $not: { note: { $notLike: 'k%' } } }],
  [{ $not: { note: 'keep', id: { $gt: 2 } } }],
  [{ $not: { $or: [{ note: 'keep' }, { isRush: false }] } }],
  [{ $not: { $not: { note: 'keep' } } }],
])('%j finds what Sequelize does', async (where) => {
  const withSymbols = (value) =>
    Array.isArray(value)
      ? value.map(withSymbols)
      : typeof value === 'object' && value
        ? Object.fromEntries(
            Object.entries(value).map(([key, held]) => [
              key[0] === '$' ? Op[key.slice(1)] : key,
              withSymbols(held),
            ]),
          )
        : value;
  const expected = await Order.findAll({ where: withSymbols(where), order: ['id'] });
  const found = await http.get(`/restful?$and=${encodeURIComponent(JSON.stringify([where]))}`).expect(200);
  expect(pluck(found)).toEqual(expected.map(({ id }) => id));
});

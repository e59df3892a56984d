import { QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { pluck, useHttp } from '../crud/http.js';
import { controllerOf } from '../crud/shop.js';

@Table({ tableName: 'shoes', timestamps: false })
class Shoe extends Model {
  @Column(DataType.JSONB) declare spec;
}

const http = useHttp({ entities: [Shoe], controllers: [controllerOf('shoes', Shoe)], keepRows: true });
beforeAll(() =>
  Shoe.bulkCreate(
    [
      {
        size: 5,
        sizes: [41, 42],
        stock: [
          { size: 41, zip: '7500', left: true },
          { size: 42, left: false },
        ],
      },
      {
        size: '5',
        sizes: ['41', 43],
        stock: [
          { size: 41, left: false },
          { size: 42, left: true },
        ],
      },
      { size: 6, sizes: 41, stock: { size: 41, left: true } },
    ].map((spec) => ({ spec })),
  ),
);

test.each([
  ['filter[spec][has][size]=5', [1, 2]],
  ['filter[spec.sizes][has][]=41&filter[spec.sizes][has][]=42', [1]],
  ['filter[spec][has][sizes][]=41&filter[spec][has][sizes][]=43', [2]],
  ['filter[spec][has][stock][size]=41', [3]],
  ['filter[spec][has][stock][0][size]=41&filter[spec][has][stock][0][left]=true', [1]],
  ['filter[spec.stock][has][0][size]=41&filter[spec.stock][has][0][zip]=7500', [1]],
  ['filter[not][spec][has][size]=5', [3]],
  ['filter={"spec":{"has":{"size":5}}}', [1]],
])('%s', async (query, ids) => {
  expect(pluck(await http.get(`/shoes?${query}`).expect(200))).toEqual(ids);
});

test('for server code, a text inside the operand is only a text', async () => {
  const rows = await http.app.get(QueryService).find(Shoe, { filter: { spec: { has: { size: '5' } } } });
  expect(rows.map(({ id }) => id)).toEqual([2]);
});

// Totals are taken in the database, and still give no stored value that an `afterFind` hook keeps out of a list.
import { Field, QueryService } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { problem, useHttp } from '../crud/http.js';
import { controllerOf } from '../crud/shop.js';
import { table } from '../embed/support.js';

function afterFind(found) {
  if (Array.isArray(found)) found.splice(0, found.length, ...found.filter(({ sealed }) => !sealed));
  for (const memo of [found ?? []].flat())
    memo.set({ card: '****', pay: null, cents: memo.cents / 100, code: memo.code?.toUpperCase() });
}

@table('folders')
class Folder extends Model {
  @Column(DataType.TEXT) declare name;
  @HasMany(() => Memo, 'folderId') declare memos;
  @BelongsTo(() => Memo, { foreignKey: 'coverId', constraints: false }) declare cover;
}

@table('memos', { hooks: { afterFind } })
class Memo extends Model {
  @Column(DataType.BOOLEAN) declare sealed;
  @Column(DataType.TEXT) declare text;
  @Column(DataType.TEXT) declare kind;
  @Column(DataType.TEXT) declare card;
  @Column(DataType.INTEGER) declare pay;
  @Column(DataType.INTEGER) declare cents;
  @Column(DataType.DATE) declare at;
  @Field({ filterable: true }) @Column(DataType.TEXT) declare code;
}

const routes = { aggregate: true, export: true };
const http = useHttp({
  entities: [Folder],
  controllers: [
    controllerOf('memos', Memo, { routes }),
    controllerOf('folders', Folder, { routes, include: ['memos', 'cover'] }),
  ],
});

beforeEach(() =>
  http.rows(`
    INSERT INTO folders (name, "coverId") VALUES ('old', 1);
    INSERT INTO memos ("folderId", sealed, text, kind, card, pay, cents, code, at) VALUES
      (1, true, 'secret', 'note', '4001', 7, 100, 'a', null),
      (1, false, 'open', 'note', '4002', 8, 200, 'a', '2024-01-01T00:00:00.123456Z')`),
);

test.each([
  '/memos/aggregate?groupBy=text',
  '/memos/aggregate?groupBy=card&filter[sealed]=false',
  '/memos/aggregate?aggregates[most][max]=text',
  '/memos/aggregate?aggregates[most][max]=pay',
  '/folders/aggregate?groupBy[cover]=cover.text',
  '/folders/aggregate?aggregates[most][max]=memos.text',
  '/folders?aggregates[most][max]=memos.text',
  '/folders/export?aggregates[most][max]=memos.text',
])('%s is refused', async (path) => {
  const response = await http.get(path);
  expect([response.status, response.body.errors[0].code]).toEqual([400, 'not_filterable']);
});

test.each([
  ['/memos/aggregate?groupBy=kind', [{ kind: 'note' }]],
  ['/memos/aggregate?groupBy=text&filter[sealed]=false', [{ text: 'open' }]],
  ['/memos/aggregate?groupBy=code', [{ code: 'a' }]],
  ['/memos/aggregate?aggregates[most][max]=cents', [{ most: 200 }]],
  ['/memos/aggregate?aggregates[last][max]=at', [{ last: '2024-01-01T00:00:00.123Z' }]],
  ['/folders?fields=id&aggregates[least][min]=memos.text', [{ id: 1, least: 'open' }]],
])('%s gives what a list shows too', async (path, totals) => {
  expect((await http.get(path).expect(200)).body).toEqual(totals);
});

test('a refusal in the answer to a write undoes it', async () => {
  const response = await http.patch('/folders/1?aggregates[most][max]=memos.text', { name: 'new' });
  expect(problem(response)[0]).toBe(400);
  expect(await http.column('SELECT name FROM folders')).toEqual(['old']);
});

test('server code gets the stored values', async () => {
  const totals = await http.app.get(QueryService).aggregate(Memo, { groupBy: { text: 'text' } });
  expect(totals).toEqual([{ text: 'open' }, { text: 'secret' }]);
});

import { createRequire } from 'node:module';
import { useShop } from './support.js';

const require = createRequire(import.meta.url);
const simpleRestProvider = require('ra-data-simple-rest');
// The provider's own peer dependency.
const { fetchUtils } = require('ra-core');

const shop = useShop();
const firstPage = { pagination: { page: 1, perPage: 10 }, sort: { field: 'id', order: 'ASC' }, filter: {} };
const names = ({ data }) => data.map(({ name }) => name);
let provider;

beforeAll(() => {
  provider = simpleRestProvider(`${shop.origin}/admin`, (url, options = {}) => {
    const headers = new Headers(options.headers ?? { 'Content-Type': 'application/json' });
    headers.set('X-Demo-Role', 'staff');
    return fetchUtils.fetchJson(url, { ...options, headers });
  });
});

test('getList pages, sorts, filters and searches', async () => {
  const list = (params) => provider.getList('products', { ...firstPage, ...params });
  const page = await list({ pagination: { page: 2, perPage: 2 }, sort: { field: 'price', order: 'DESC' } });
  expect([names(page), page.total]).toEqual([['Watering can', 'Hand trowel'], 5]);
  expect(names(await list({ filter: { price_lt: 10 } }))).toEqual(['Café mug']);
  expect(names(await list({ filter: { q: 'steel' } }))).toEqual(['Steel kettle', 'Hand trowel']);
  expect(await list({ filter: { name: 'Nothing' } })).toEqual({ data: [], total: 0 });
});

test('getOne, getMany and getManyReference find rows by key', async () => {
  expect((await provider.getOne('products', { id: 2 })).data).toMatchObject({ id: 2, name: 'Glass teapot' });
  await expect(provider.getOne('products', { id: 999 })).rejects.toMatchObject({ status: 404 });
  expect(names(await provider.getMany('products', { ids: [1, 3] }))).toEqual(['Steel kettle', 'Café mug']);

  const orders = await provider.getManyReference('orders', {
    ...firstPage,
    target: 'customerId',
    id: 1,
    meta: { embed: ['items'] },
  });
  expect([orders.data.map(({ items }) => items.length), orders.total]).toEqual([[2, 1], 2]);
});

test('create, update and delete store what a form sends', async () => {
  const stored = () =>
    shop.rows(
      `SELECT price, array(SELECT name::text FROM tags JOIN product_tags ON tag_id = id WHERE product_id = p.id ORDER BY 1) AS tags
       FROM products p WHERE name = 'Tea tin'`,
    );
  const { data } = await provider.create('products', {
    data: { name: 'Tea tin', price: 6.5, tags: [{ name: 'tea' }, { name: 'new' }] },
  });
  expect(await stored()).toEqual([{ price: '6.50', tags: ['new', 'tea'] }]);

  // An edit form sends the whole record back.
  const updated = await provider.update('products', {
    id: data.id,
    data: { ...data, price: 7 },
    previousData: data,
  });
  expect(updated.data).toMatchObject({ id: data.id, price: '7.00' });
  expect(await stored()).toEqual([{ price: '7.00', tags: ['new', 'tea'] }]);

  expect((await provider.delete('products', { id: data.id })).data).toMatchObject({ id: data.id });
  expect(await stored()).toEqual([]);
});

test('updateMany and deleteMany act on the selected rows only', async () => {
  const ids = [1, 2];
  expect(await provider.updateMany('orders', { ids, data: { status: 'cancelled' } })).toEqual({ data: ids });
  expect(await shop.rows(`SELECT id FROM orders WHERE status = 'cancelled' ORDER BY id`)).toEqual([
    { id: 1 },
    { id: 2 },
  ]);

  expect(await provider.deleteMany('orders', { ids })).toEqual({ data: ids });
  expect(await shop.rows('SELECT id FROM orders UNION SELECT order_id FROM items')).toEqual([{ id: 3 }]);
});

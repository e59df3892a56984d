import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as pause } from 'node:timers/promises';
import { Controller } from '@nestjs/common';
import { CrudController } from 'nestjs-sequelize-resources';
import { platforms, problem, useHttp } from './http.js';
import { controllerOf, defineShop } from './shop.js';

describe.each(platforms)('%s', (_, platform) => {
  const { entities, Order, Product } = defineShop();

  @Controller('products')
  class Products extends CrudController(Product, { routes: { export: true } }) {
    afterList(rows) {
      if (rows.some(({ price }) => price === -1)) throw new Error('A bad row.');
    }
  }
  const orders = controllerOf('orders', Order, { include: ['customer', 'items'], routes: { export: true } });
  const http = useHttp({
    ...platform(),
    entities,
    controllers: [Products, orders],
    sequelize: { pool: { max: 1 } },
  });
  const download = async (path, headers?) =>
    Buffer.from(await (await fetch(http.url + path, { headers })).arrayBuffer()).toString();
  const addProducts = (count) =>
    http.rows(
      `INSERT INTO products (name, price) SELECT n || repeat('x', 200), n FROM generate_series(1, ${count}) n`,
    );

  test('CSV has a BOM, CRLF, dotted columns and only what the caller may see', async () => {
    await http.rows(`INSERT INTO customers (tenant, name) VALUES ('a', 'Zoë, "Z"')`);
    await Order.bulkCreate(
      [
        { tenant: 'a', note: 'two\nlines', total: -5, margin: '-1.50', isRush: false },
        { tenant: 'a', customerId: 1, dueAt: '2024-03-04T08:30:00Z', items: [{ quantity: 2 }] },
        { tenant: 'b' },
      ],
      { include: ['items'] },
    );
    const path =
      '/orders/export?fields=note,customer.name,total,margin,rush,dueAt,items.quantity&counts=items';
    expect((await download(path, { 'x-tags': 'admin' })).split('\r\n')).toEqual([
      '\uFEFFnote,customer.name,total,margin,rush,dueAt,itemsCount,items',
      '"two\nlines",,-5,-1.50,false,,0,[]',
      ',"Zoë, ""Z""",,,,2024-03-04T08:30:00.000Z,1,"[{""quantity"":2}]"',
      '',
    ]);
    const { headers, text } = await http.get('/orders/export?filter[id]=0').expect(200);
    expect([headers['content-type'], headers['content-disposition']]).toEqual([
      'text/csv; charset=utf-8',
      'attachment; filename="orders.csv"',
    ]);
    expect(text).toMatch(/^\uFEFF?id,note,rush,total,[^\n]*\r\n$/);
    expect(text).not.toMatch(/tenant|margin/);
  });

  test.each([
    ['text/*, application/x-ndjson;q=0.5', 'text/csv'],
    ['application/json, text/plain, */*', 'text/csv'],
    ['application/json', 'text/csv'],
    ['application/x-ndjson;q=0.5, */*', 'text/csv'],
    ['application/x-ndjson;q=0', 'text/csv'],
    ['text/csv;q=0, */*', 'application/x-ndjson'],
    ['text/csv;q=0', 'application/x-ndjson'],
    ['text/*;q=0.1, application/*', 'application/x-ndjson'],
    ['*/*, Application/JSONL', 'application/x-ndjson'],
  ])('Accept: %s gets %s', async (accept, type) => {
    const { headers } = await http.head('/products/export').set('Accept', accept).expect(200);
    expect([headers['content-type'], headers.vary]).toEqual([
      `${type}; charset=utf-8`,
      expect.stringContaining('Accept'),
    ]);
  });

  test('text that a spreadsheet would run stays text, and a lone empty cell stays a row', async () => {
    const formulas = ['=1+1', '+1', '-1', '@SUM(A1)', ' =1', '＝1'];
    await Product.bulkCreate([...formulas, '\t=1', 'a;=1', 'a-b', '', null].map((name) => ({ name })));
    expect((await download('/products/export?fields=name')).split('\r\n').slice(1, -1)).toEqual([
      ...formulas.map((text) => `'${text}`),
      `"'\t=1"`,
      '"a;=1"',
      'a-b',
      '""',
      '""',
    ]);
  });

  test('NDJSON has the rows of the list, past any page size', async () => {
    await addProducts(2500);
    const lines = (
      await download('/products/export?sort=-price&filter[price][gt]=100', {
        accept: 'text/csv;q=0.5, application/x-ndjson',
      })
    ).split('\n');
    expect(lines.pop()).toBe('');
    expect(lines.map((line) => JSON.parse(line))).toEqual(
      await http.rows('SELECT * FROM products WHERE price > 100 ORDER BY price DESC'),
    );
  });

  test('a bad query is a problem, and not a file', async () => {
    for (const query of ['limit=5', 'cursor=', 'fields=margin', 'include=tags'])
      expect(problem(await http.get(`/orders/export?${query}`)).slice(0, 2)).toEqual([400, 'invalid_query']);
  });

  test('a client that leaves, and a HEAD, free the only connection', async () => {
    await addProducts(100_000);
    const [response] = await once(get(`${http.url}/products/export`), 'response');
    await once(response, 'readable');
    await pause(50);
    response.destroy();
    await http.head('/products/export').expect(200);
    await http.get('/products/1').expect(200);
  });

  test('a failure midway breaks the response', async () => {
    await addProducts(50_000);
    await http.rows(`INSERT INTO products (price) VALUES (-1)`);
    const response = await fetch(`${http.url}/products/export`);
    expect(response.status).toBe(200);
    await expect(response.text()).rejects.toThrow();
    await http.get('/products/1').expect(200);
  });
});

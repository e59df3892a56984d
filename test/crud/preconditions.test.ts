import { platforms, problem, useHttp } from './http.js';
import { controllerOf, defineShop } from './shop.js';

describe.each(platforms)('%s', (name, platform) => {
  const { entities, controllers, Order } = defineShop();
  const routes = { restore: true, purge: true, updateMany: true };
  const careful = controllerOf('careful', Order, { requireIfMatch: true, associations: ['items'], routes });
  const http = useHttp({ ...platform(), entities, controllers: [...controllers, careful] });
  const stored = () =>
    http.rows('SELECT note, version, "deletedAt", (SELECT count(*) FROM items) FROM orders');
  beforeEach(() => http.post('/careful', { note: 'first' }).expect(201));

  test('requireIfMatch answers 428 to every write of stored rows', async () => {
    const before = await stored();
    for (const request of [
      http.put('/careful/1', { note: 'x' }),
      http.patch('/careful/1', { note: 'x', version: 0 }),
      http.delete('/careful/1'),
      http.delete('/careful/1/purge'),
      http.post('/careful/1/restore'),
      http.post('/careful/1/items', { quantity: 1 }),
      http.patch('/careful?filter[id]=1', { note: 'x' }),
    ])
      expect(problem(await request)).toEqual([428, 'precondition_required']);
    await http.patch('/careful/1', { note: 'x' }).set('If-Match', '').expect(412);
    await http.patch('/careful?filter[id]=1', { note: 'x' }).set('If-Match', '"0"').expect(412);
    expect(await stored()).toEqual(before);

    const { etag } = (await http.get('/careful/1').expect(200)).headers;
    await http.patch('/careful/1', { note: 'second' }).set('If-Match', etag).expect(200);
    await http.patch('/careful?filter[id]=1', { note: 'third' }).set('If-Match', '*').expect(200);
    expect(await stored()).toMatchObject([{ note: 'third', version: 2 }]);
  });

  test('a GET honours If-Match', async () => {
    const { etag } = (await http.get('/careful/1')).headers;
    for (const path of ['/careful/1', '/careful/1/items']) {
      for (const tag of [etag, '"0"', `"7", ${etag}`, '*'])
        await http.get(path).set('If-Match', tag).expect(200);
      expect(problem(await http.get(path).set('If-Match', '"9"'))).toEqual([412, 'precondition_failed']);
    }
    await http.head('/careful/1').set('If-Match', '"9"').set('If-None-Match', '*').expect(412);
    await http.get('/careful/9').set('If-Match', '"9"').expect(404);
    await http.get('/careful').set('If-Match', '*').expect(200);
    await http.get('/careful').set('If-Match', '"0"').expect(412);
  });

  test('a GET with If-None-Match: * is 304 for whatever exists, with a version or without', async () => {
    await http.rows(`INSERT INTO products (name) VALUES ('pen')`);
    for (const path of ['/careful/1', '/careful', '/careful/1/items', '/products/1'])
      await http.get(path).set({ 'If-None-Match': '*', 'Cache-Control': 'no-cache' }).expect(304, '');
    await http.get('/products/9').set('If-None-Match', '*').expect(404);
  });

  test('a list varies with Range wherever that could page it', async () => {
    const varies = async (request) => (await request.expect(200)).headers.vary;
    expect(await varies(http.get('/careful').set('Range', 'items=0-0'))).toBe('Range');
    expect(await varies(http.get('/careful'))).toBe('Range');
    expect(await varies(http.get('/careful/1/items'))).toBe('Range');
    expect(await varies(http.get('/careful/1'))).toBeUndefined();
  });

  test('If-None-Match stops a write to a row that exists, or has that version', async () => {
    const before = await stored();
    const { etag } = (await http.get('/orders/1')).headers;
    for (const tag of ['*', etag, `"7", ${etag}`]) {
      await http.put('/orders/1', { note: 'x' }).set('If-None-Match', tag).expect(412);
      await http.delete('/orders/1').set('If-None-Match', tag).expect(412);
    }
    await http.put('/orders/9', { note: 'x' }).set('If-None-Match', '*').expect(404);
    await http.put('/orders/1', { note: 'x' }).set('If-None-Match', '*').set('x-tenant', 'b').expect(404);
    expect(await stored()).toEqual(before);
    await http.put('/orders/1', { note: 'x' }).set('If-None-Match', '"7"').expect(200);
  });

  test('If-None-Match: * lets one of several requests set a relation or a link', async () => {
    await http.rows(`INSERT INTO tags (name) VALUES ('red')`);
    for (const [path, field] of [
      ['/orders/1/invoice', 'number'],
      ['/orders/1/tags/1', 'weight'],
    ]) {
      const puts = ['1', '2', '3'].map((value) =>
        http.put(path, { [field]: value }).set('If-None-Match', '*'),
      );
      expect((await Promise.all(puts)).map(({ status }) => status).sort()).toEqual([200, 412, 412]);
    }
    await http.post('/orders/1/items', { quantity: 1 }).set('If-None-Match', '*').expect(201);
    expect(await http.column('SELECT count(*)::int FROM invoices, taggings, items')).toEqual([1]);
  });

  test('a page is not 304 once its total has changed', async () => {
    await http.post('/orders', {}).expect(201);
    const { etag = '"none"' } = (await http.get('/orders?limit=1')).headers;
    const again = () => http.get('/orders?limit=1').set('If-None-Match', etag);
    // Fastify gives a list no ETag.
    await again().expect(name === 'Express' ? 304 : 200);
    await http.post('/orders', {}).expect(201);
    await again().expect(200).expect('Content-Range', 'items 0-0/3');
  });
});

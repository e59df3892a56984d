import { link, pluck, problem, setups, testAll, useHttp } from './http.js';
import { defineShop } from './shop.js';

describe.each(setups)('%s', (_, setup) => {
  const { entities, controllers } = defineShop();
  const http = useHttp({ entities, controllers, ...setup() });
  const notes = () => http.column('SELECT note FROM orders WHERE "deletedAt" IS NULL ORDER BY id');
  const quantities = () => http.column('SELECT quantity FROM items ORDER BY id');
  const links = () =>
    http.column(`SELECT concat_ws(':', "orderId", "tagId", weight) FROM taggings ORDER BY 1`);
  const create = async (body) => (await http.post('/orders', body).expect(201)).body;
  const list = async (query) => pluck(await http.get(`/orders?${query}`).expect(200));

  beforeEach(() =>
    http.rows(`INSERT INTO products (name, price) VALUES ('pen', 2), ('ink', 5);
      INSERT INTO tags (name) VALUES ('gift'), ('bulk'), ('late');
      INSERT INTO customers (name, tenant) VALUES ('first', 'a'), ('second', 'a'), ('foreign', 'b')`),
  );

  describe('rows', () => {
    test('POST stores a nested document and says where it is', async () => {
      const response = await http.post('/orders', {
        note: 'x',
        customer: { id: 1 },
        items: [{ quantity: 2, product: 1 }],
      });
      expect([response.status, response.headers.location]).toEqual([201, '/orders/1']);
      expect(response.body).toMatchObject({
        id: 1,
        customerId: 1,
        invoice: null,
        items: [{ quantity: 2, productId: 1 }],
      });
      expect(Object.keys(response.body)).not.toContain('tenant');
      expect(await http.rows('SELECT tenant, note FROM orders')).toEqual([{ tenant: 'a', note: 'x' }]);
      expect((await http.get('/orders/1')).body).toEqual(response.body);
    });

    test('an array creates all or none, and answers in its order', async () => {
      const refused = await http.post('/orders', [{ note: 'a' }, { items: [{ quantity: 0 }] }]);
      expect(problem(refused)).toEqual([422, 'validation_failed', '/1/items/0/quantity']);
      expect(await notes()).toEqual([]);
      const stocks = await http
        .post('/stocks', [
          { place: 'z', code: '1' },
          { place: 'a', code: '1' },
        ])
        .expect(201);
      expect([pluck(stocks, 'place'), stocks.headers.location]).toEqual([['z', 'a'], undefined]);
      expect(await create([])).toEqual([]);
    });

    test.each(['put', 'patch'])('%s leaves omitted values and replaces lists', async (verb) => {
      await create({ note: 'x', total: 5, items: [{ quantity: 1 }, { quantity: 2 }] });
      const { body } = await http[verb]('/orders/1', {
        note: 'y',
        items: [{ id: 2 }, { quantity: 3 }],
      }).expect(200);
      expect(body).toMatchObject({ note: 'y', total: 5, items: [{ quantity: 2 }, { quantity: 3 }] });
      expect(await quantities()).toEqual([2, 3]);
      expect(problem(await http[verb]('/orders/1', { id: 2 }))).toEqual([422, 'validation_failed', '/id']);
      expect(problem(await http[verb]('/orders/9', { note: 'z' }))).toEqual([404, 'not_found']);
    });

    test('writing back what GET gave changes nothing', async () => {
      await create({ dueAt: '2024-03-04T10:30:00Z', customer: 1, items: [{ quantity: 1, product: 2 }] });
      await http.put('/orders/1/tags/1', { weight: 1 }).expect(200);
      const stored = () => http.rows('SELECT xmin::text, * FROM orders');
      const before = await stored();
      const { body } = await http.get('/orders/1?include=customer,tags,items.product&counts=items');
      await http.put('/orders/1', body).expect(200);
      expect(await stored()).toEqual(before);

      const product = (await http.get('/products/1')).body;
      expect(product.href).toBe('/products/1');
      expect((await http.put(product.href, product).expect(200)).body).toEqual(product);
    });

    test('DELETE takes owned rows along, and restore brings the row back', async () => {
      await create({ note: 'x', items: [{ quantity: 1 }] });
      expect((await http.delete('/orders/1').expect(204)).text).toBe('');
      expect(await notes()).toEqual([]);
      expect(problem(await http.get('/orders/1'))).toEqual([404, 'not_found']);
      expect((await http.post('/orders/1/restore').expect(200)).body.note).toBe('x');
      expect(await notes()).toEqual(['x']);
      await http.post('/notes/1/restore').expect(404);
      await http.post('/items', { quantity: 1, orderId: 1 }).expect(404);
    });

    test('a composite key is its encoded parts, joined by commas', async () => {
      const { headers } = await http.post('/stocks', { place: 'a,b/c', code: '100%', amount: 1 });
      expect(headers.location).toBe('/stocks/a%2Cb%2Fc,100%25');
      await http.patch(headers.location, { amount: 2 }).expect(200);
      expect(await http.column('SELECT amount FROM stocks')).toEqual([2]);
      for (const key of ['a', 'a%2Cb', 'a,b,c'])
        expect(problem(await http.get(`/stocks/${key}`))).toEqual([400, 'invalid_key']);
      expect(problem(await http.get('/orders/one'))).toEqual([400, 'invalid_key']);
    });

    test('meta describes what this caller sees', async () => {
      await create([{ total: 1 }, { total: 2 }]);
      const { body } = await http.get('/orders/meta?filter[total]=2').expect(200);
      expect(body.count).toBe(1);
      expect(body.relations).toContainEqual(
        expect.objectContaining({ key: 'items', many: true, embedded: true }),
      );
      const keys = ({ fields }) =>
        fields.map(({ key }) => key).filter((key) => /rush|margin|tenant/i.test(key));
      expect(keys(body)).toEqual(['rush']);
      expect(keys((await http.get('/orders/meta').set('x-tags', 'admin')).body)).toEqual(['rush', 'margin']);
    });

    test('`fields` restricts what is read, written and filtered', async () => {
      expect((await http.post('/notes?token=t', { note: 'x' }).expect(201)).body).toEqual({
        id: 1,
        note: 'x',
        version: 0,
      });
      expect(problem(await http.patch('/notes/1', { total: 1 }))).toEqual([
        422,
        'validation_failed',
        '/total',
      ]);
      await http.get('/notes?filter[total]=1').expect(400);
      await http.get('/notes?include=items').expect(400);
    });

    test('the query shapes the response to a write', async () => {
      const { body } = await http
        .post('/orders?fields=note,customer.name', { note: 'x', customer: 2 })
        .expect(201);
      expect(body).toEqual({ note: 'x', customer: { name: 'second' } });
      expect(await http.app.statements(() => http.post('/orders?fields=nope', {}).expect(400))).toEqual([]);
      await http.patch('/orders/1?filter[note]=other', { note: 'y' }).expect(400);
      await http.delete('/orders/1?force=true').expect(400);
      expect(await notes()).toEqual(['x']);
    });

    test('a stale If-Match is 412', async () => {
      const { etag } = (await http.post('/orders', { note: 'x' })).headers;
      expect((await http.get('/orders/1')).headers.etag).toBe(etag);
      const saved = await http
        .patch('/orders/1', { note: 'y' })
        .set('If-Match', `"7", W/${etag}`)
        .expect(200);
      for (const stale of [
        http.put('/orders/1', { note: 'z' }),
        http.delete('/orders/1'),
        http.post('/orders/1/items', { quantity: 1 }),
      ])
        expect(problem(await stale.set('If-Match', etag))).toEqual([412, 'precondition_failed']);
      await http.patch('/orders/1', { note: 'z' }).set('If-Match', 'nonsense').expect(412);
      await http.patch('/products/1', { price: 1 }).set('If-Match', '"0"').expect(412);
      expect([await notes(), await quantities()]).toEqual([['y'], []]);
      await http.delete('/orders/1').set('If-Match', saved.headers.etag).expect(204);
    });

    test('a cached row is fresh only while what it includes is', async () => {
      await create({ customer: 1 });
      const { etag } = (await http.get('/orders/1?include=customer')).headers;
      await http.get('/orders/1?include=customer').set('If-None-Match', etag).expect(304);
      await http.rows(`UPDATE customers SET name = 'renamed'`);
      await http.get('/orders/1?include=customer').set('If-None-Match', etag).expect(200);
    });
  });

  describe('queries', () => {
    const texts = ['a:b', 'a,b', '007', '7', 'a'];
    beforeEach(() =>
      create(
        texts.map((note, index) => ({
          note,
          total: index + 1,
          customer: (index % 2) + 1,
          items: index ? [] : [{ quantity: 4, product: 1 }],
        })),
      ),
    );

    testAll([
      ...texts.map((text, index) => [`filter[note]=${text}`, [index + 1]]),
      ['filter[note][eq]=a%2Cb', [2]],
      ['filter[total][gte]=2&filter[total][lt]=4', [2, 3]],
      ['filter[note][in]=a,%20007', [3, 5]],
      ['filter[note][in]=a%2C007&filter[note][in]=7', [3, 4, 5]],
      ['filter[note][in][]=a,b', [2]],
      ['filter[note][in]=', []],
      ['filter[note]=a&filter[note]=7', [4, 5]],
      ['filter[total][between]=4,5', [4, 5]],
      ['filter[customer.name]=second', [2, 4]],
      ['filter[items][some][product][name]=pen', [1]],
      ['filter[or][0][total]=1&filter[or][1][note]=a', [1, 5]],
      ['filter={"or":[{"total":1},{"total":2}]}&filter[note][like]=%,%', [2]],
      ['sort=%20-customer.name%20,+total&limit=3&limit=3', [2, 4, 1]],
      ['sort[]=-total&offset=3', [2, 1]],
      [`filter[id][in]=${Array.from({ length: 1500 }, (_, index) => index + 4)}`, [4, 5]],
      [Array.from({ length: 30 }, (_, index) => `filter[id][in][${index}]=${index + 5}`).join('&'), [5]],
    ])('filters and sorts', async (query, ids) => expect(await list(query)).toEqual(ids));

    test('selects, includes and counts', async () => {
      const { body } = await http.get(
        '/orders?limit=1&fields=note&fields=items.product.name,items.quantity&counts=items',
      );
      expect(body).toEqual([
        { note: 'a:b', itemsCount: 1, items: [{ quantity: 4, product: { name: 'pen' } }] },
      ]);
      const trimmed = await http.get('/orders/1?fields=id&include={"items":{"filter":{"quantity":1}}}');
      expect(trimmed.body).toEqual({ id: 1, items: [], $partial: ['items'] });
    });

    testAll([
      ['limt=1', '/limt'],
      ['filter[nope]=1', '/filter/nope'],
      ['filter[tenant]=a', '/filter/tenant'],
      ['filter[margin]=1', '/filter/margin'],
      ['filter[isRush]=true', '/filter/isRush'],
      ['filter[invoice.number]=1', '/filter/invoice.number'],
      ['filter[total][about]=1', '/filter/total/about'],
      ['filter[total]=1,5', '/filter/total'],
      ['filter[dueAt]=03/04/2024', '/filter/dueAt'],
      ['filter[note]=a%00', '/filter/note'],
      ['filter[toString]=1', '/filter/toString'],
      ['filter={"note"', '/filter'],
      ['filter[__proto__][note]=a'],
      ['filter[note=a'],
      ['include=items.order', '/include/items/include'],
      ['limit=1001', '/limit'],
      ['limit=-1', '/limit'],
      ['limit=1&limit=2', '/limit'],
      ['count=perhaps', '/count'],
      ['cursor=&offset=1', '/offset'],
      ['q=words', '/q'],
    ])('refuses a bad query without a statement', async (query, ...pointers) => {
      const statements = await http.app.statements(async () =>
        expect(problem(await http.get(`/orders?${query}`))).toEqual([400, 'invalid_query', ...pointers]),
      );
      expect(statements).toEqual([]);
    });

    test('a field given as a parameter is pointed to `filter`, if the caller can read it', async () => {
      const message = async (query) =>
        (await http.get(`/orders?${query}`).expect(400)).body.errors[0].message;
      expect(await message('note=a')).toBe('Unknown parameter "note". To filter, write filter[note]=...');
      expect(await message('margin=1')).toBe('Unknown parameter "margin".');
    });

    test('a query past a limit is 413', async () => {
      await http.get(`/orders?filter=${JSON.stringify({ or: Array(201).fill({ id: 1 }) })}`).expect(413);
      await http.get(`/orders?filter${'[not]'.repeat(70)}[id]=1`).expect(413);
    });

    test('pages by offset or Range', async () => {
      const page = await http.get('/orders?filter[total][gte]=1').set('Range', 'items=2-3').expect(200);
      expect([pluck(page), page.headers['content-range']]).toEqual([[3, 4], 'items 2-3/5']);
      const last = await http.get(link(page, 'next'));
      expect([pluck(last), link(last, 'next')]).toEqual([[5], undefined]);
      expect(pluck(await http.get(link(page, 'prev')))).toEqual([1, 2]);

      const range = async (query) => (await http.get(query).expect(200)).headers['content-range'];
      expect(await range('/orders?filter[total]=0')).toBe('items */0');
      expect(await range('/orders?offset=9')).toBe('items */5');
      expect(await range('/notes')).toBe('items 0-1/5');
      expect(
        await http.app.statements(async () => expect(await range('/notes?count=false')).toBe('items 0-1/*')),
      ).toHaveLength(1);
      await http.get('/notes').set('Range', 'items=0-3').expect(400);
      await http.get('/orders').set('Range', 'items=3-1').expect(400);
    });

    test('pages by cursor, both ways', async () => {
      const walk = async (url, rel) => {
        const page = await http.get(url).expect(200);
        return [page, ...(link(page, rel) ? await walk(link(page, rel), rel) : [])];
      };
      const forwards = await walk('/orders?sort=-total&limit=2&cursor=', 'next');
      expect(forwards.map((page) => pluck(page))).toEqual([[5, 4], [3, 2], [1]]);
      const backwards = await walk(link(forwards[2], 'prev'), 'prev');
      expect(backwards.map((page) => pluck(page))).toEqual([
        [3, 2],
        [5, 4],
      ]);
      expect(problem(await http.get('/orders?cursor=abc')).slice(0, 2)).toEqual([400, 'invalid_cursor']);
    });
  });

  describe('bodies', () => {
    const stored = () => http.rows(`SELECT note, "isRush", total, "dueAt", "customerId" FROM orders`);
    const clean = [
      { note: '', isRush: true, total: 12, dueAt: new Date('2024-03-04T08:30:00Z'), customerId: null },
    ];
    const json =
      '{"note":"","rush":"true","total":"12","dueAt":"2024-03-04T10:30:00+02:00","items":[{"quantity":"3"}]}';
    const form = 'note=&rush=on&total=12&dueAt=2024-03-04T10:30:00+02:00&customerId=&items[0][quantity]=3';

    test.each([
      ['json', json],
      ['json', `\uFEFF${json}`],
      ['form', form],
      ['form', `\uFEFF${form}`],
    ])('%s as clients send it (%#)', async (type, text) => {
      await http.post('/orders').type(type).send(text).expect(201);
      expect([await stored(), await quantities()]).toEqual([clean, [3]]);
      expect(await list('filter[dueAt]=2024-03-04T10:30:00+02:00')).toEqual([1]);
    });

    test('reports every problem with its place', async () => {
      const response = await http.post('/orders', {
        total: '1,5',
        dueAt: '03/04/2024',
        note: 'a\0',
        margin: '1',
      });
      expect(problem(response).slice(2).sort()).toEqual(['/dueAt', '/margin', '/note', '/total']);
      expect(problem(await http.post('/products', { name: 'pen' }))).toEqual([
        409,
        'unique_violation',
        '/name',
      ]);
    });

    test('a body that is missing or was not understood is never an empty document', async () => {
      expect(problem(await http.post('/orders'))).toEqual([422, 'validation_failed']);
      expect(problem(await http.post('/orders').type('text').send('{"note":"x"}'))).toEqual([
        422,
        'validation_failed',
      ]);
      expect(problem(await http.post('/orders', [{}, 5]))).toEqual([422, 'validation_failed', '/1']);
      expect(await notes()).toEqual([]);
    });
  });

  describe('associations', () => {
    beforeEach(() =>
      create([{ items: [{ quantity: 1, product: 1 }, { quantity: 2 }] }, { items: [{ quantity: 3 }] }, {}]),
    );

    test('has-many', async () => {
      const page = await http.get('/orders/1/items?sort=-quantity&include=product');
      expect([pluck(page), page.headers['content-range'], page.body[1].product.name]).toEqual([
        [2, 1],
        'items 0-1/2',
        'pen',
      ]);
      expect((await http.get('/orders/3/items').expect(200)).body).toEqual([]);
      expect(problem(await http.get('/orders/9/items'))).toEqual([404, 'not_found']);

      const created = await http.post('/orders/1/items', { quantity: 4 }).expect(201);
      expect(created.headers.location).toBe('/orders/1/items/4');
      expect((await http.get(created.headers.location)).body).toEqual(created.body);
      expect(
        pluck(await http.post('/orders/3/items', [{ quantity: 5 }, { quantity: 6 }]), 'orderId'),
      ).toEqual([3, 3]);
      expect((await http.patch('/orders/1/items/1', { quantity: 7 })).body.quantity).toBe(7);
      await http.put('/orders/1/items/4', { quantity: 8 }).expect(200);
      await http.delete('/orders/1/items/2').expect(204);
      expect(problem(await http.patch('/orders/1/items/1', { quantity: 0 }))).toEqual([
        422,
        'validation_failed',
        '/quantity',
      ]);
      expect(await quantities()).toEqual([7, 3, 8, 5, 6]);
    });

    test("another parent's child is 404", async () => {
      for (const verb of ['get', 'delete']) await http[verb]('/orders/1/items/3').expect(404);
      for (const verb of ['put', 'patch']) await http[verb]('/orders/1/items/3', { quantity: 9 }).expect(404);
      expect(await quantities()).toEqual([1, 2, 3]);
    });

    test('many-to-many', async () => {
      expect(pluck(await http.put('/orders/1/tags', [2, 1]).expect(200), 'name')).toEqual(['bulk', 'gift']);
      await http.put('/orders/1/tags/3', { weight: 5 }).expect(200);
      expect((await http.put('/orders/1/tags/3').expect(200)).body).toMatchObject({
        name: 'late',
        Tagging: { weight: 5 },
      });
      await http.patch('/orders/1/tags/1', { weight: 6 }).expect(200);
      await http.delete('/orders/1/tags/2').expect(204);
      expect(await links()).toEqual(['1:1:6', '1:3:5']);

      await http.patch('/orders/1/tags/2', { weight: 1 }).expect(404);
      await http.put('/orders/1/tags/9').expect(404);
      await http.put('/orders/1/tags/1', { name: 'renamed' }).expect(422);
      await http.put('/orders/1/tags').expect(422);
      await http.put('/orders/1/tags/1', (await http.get('/orders/1/tags/1')).body).expect(200);
      expect((await http.get('/taggings/1,3')).body.weight).toBe(5);
      expect((await http.get('/taggings/1%2C3')).body.weight).toBe(5);
      expect(
        (await http.post('/orders/2/tags', { name: 'new', Tagging: { weight: 2 } })).headers.location,
      ).toBe('/orders/2/tags/4');
      expect((await http.put('/orders/1/tags', []).expect(200)).body).toEqual([]);
      expect(await links()).toEqual(['2:4:2']);
      expect(await http.column('SELECT name FROM tags ORDER BY id')).toEqual(['gift', 'bulk', 'late', 'new']);
    });

    test('belongs-to', async () => {
      const customerId = async () => (await http.column('SELECT "customerId" FROM orders WHERE id = 1'))[0];
      await http.get('/orders/1/customer').expect(404);
      expect((await http.put('/orders/1/customer', { id: 2, name: 'x' }).expect(200)).body).toEqual({
        id: 2,
        name: 'second',
      });
      expect([(await http.get('/orders/1/customer')).body.id, await customerId()]).toEqual([2, 2]);
      await http.delete('/orders/1/customer').expect(204);
      expect(await customerId()).toBeNull();
      expect(problem(await http.delete('/items/1/order'))).toEqual([409, 'relation_required']);
    });

    test('has-one', async () => {
      await http.put('/orders/1/invoice', { number: 'A' }).expect(200);
      expect((await http.put('/orders/1/invoice', { number: 'B' })).body).toEqual({
        id: 1,
        number: 'B',
        orderId: 1,
      });
      expect((await http.get('/orders/1/invoice')).body.number).toBe('B');
      await http.delete('/orders/1/invoice').expect(204);
      expect(await http.rows('SELECT * FROM invoices')).toEqual([]);
    });
  });

  test("a tenant gets 404 from every route for another's row, and nothing changes", async () => {
    const asOwner = (request) => request.set('x-tenant', 'b');
    await asOwner(
      http.post('/orders', [{ customer: 3, items: [{ quantity: 1 }], invoice: { number: 'A' } }, {}]),
    ).expect(201);
    await asOwner(http.put('/orders/1/tags', [1])).expect(200);
    await asOwner(http.delete('/orders/2')).expect(204);
    const tables = ['orders', 'items', 'invoices', 'taggings', 'tags', 'customers'];
    const everything = () =>
      Promise.all(tables.map((table) => http.rows(`SELECT * FROM ${table} ORDER BY 1`)));
    const before = await everything();

    const attempts = [
      ...['', '/items', '/items/1', '/tags', '/tags/1', '/customer', '/invoice'].map((path) => ['get', path]),
      ...['', '/items/1', '/tags/1', '/customer', '/invoice'].map((path) => ['delete', path]),
      ...['put', 'patch'].flatMap((verb) => [
        [verb, '', { note: 'x' }],
        [verb, '/items/1', { quantity: 9 }],
        [verb, '/tags/1', { weight: 9 }],
      ]),
      ['post', '/items', { quantity: 9 }],
      ['post', '/tags', { name: 'x' }],
      ['put', '/tags', []],
      ['put', '/customer', { id: 1 }],
      ['put', '/invoice', { number: 'B' }],
    ];
    for (const [verb, path, body] of attempts) {
      const [foreign, missing] = [
        await http[verb](`/orders/1${path}`, body),
        await http[verb](`/orders/9${path}`, body),
      ];
      expect([verb, path, foreign.status, foreign.body]).toEqual([verb, path, 404, missing.body]);
    }
    await http.post('/orders/2/restore').expect(404);
    await http.get('/items/1/order').expect(404);
    expect([await list(''), (await http.get('/orders/meta')).body.count]).toEqual([[], 0]);
    expect(await everything()).toEqual(before);
  });
});

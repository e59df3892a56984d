import { link, platforms, pluck, problem, testAll, useHttp } from './http.js';
import { controllerOf, defineShop } from './shop.js';

describe.each(platforms)('%s', (_, setup) => {
  const { entities, Order, Stock } = defineShop();
  const include = ['items.product', 'customer'];
  const byPage = {
    parse: ({ params, list }) =>
      list ? { limit: 2, offset: (params.get('page') - 1) * 2, sort: params.getAll('by') } : {},
    respond: ({ rows, total }) => ({ body: { data: rows.map(({ id }) => id), total } }),
  };
  const http = useHttp({
    ...setup(),
    entities,
    controllers: [
      ...['restful', 'params', 'modeler'].map((dialect) =>
        controllerOf(dialect, Order, { dialect, include }),
      ),
      controllerOf('admin', Order, { dialect: 'react-admin', include, pageSize: { default: 2 } }),
      controllerOf('stocks', Stock, { dialect: 'react-admin' }),
      controllerOf('custom', Order, { dialect: byPage }),
    ],
  });
  const ids = async (url) => pluck(await http.get(url).expect(200));
  const left = () => http.column('SELECT id FROM orders WHERE "deletedAt" IS NULL ORDER BY id');

  beforeEach(() =>
    http.rows(`INSERT INTO products (name) VALUES ('pen');
      INSERT INTO orders (note, total, tenant, version, "createdAt", "updatedAt")
      SELECT *, 0, now(), now() FROM (VALUES ('cabin', 12, 'a'), ('a,b', 3, 'a'), ('007', 112, 'a'), (NULL, 7, 'a'), ('cabin', 1, 'b')) AS given;
      INSERT INTO items (quantity, "orderId", "productId") VALUES (1, 1, 1), (2, 1, NULL), (1, 2, NULL)`),
  );

  testAll([
    '/restful?tenant=b',
    '/restful?$or=[{"margin":{"$gt":1}}]',
    '/restful?note={"$regexp":"a"}',
    '/restful?note={"$like":',
    '/restful?$gt=1',
    '/restful?margin[$gt]=1',
    '/restful?total[$gt=1',
    '/params?order=margin',
    '/params?params={"attributes":{"include":["margin"]}}',
    '/params?params={"attributes":{"include":["id"],"exclude":["id"]}}',
    '/restful?$sort=margin',
    '/params?params={"where":{"tenant":"b"}}',
    '/params?params={"attributes":["margin"]}',
    '/params?params={"attributes":[["count(*)","n"]]}',
    '/params?params={"include":[{"resource":"Tag"}]}',
    '/params?params={"paranoid":false}',
    '/params?params=[]',
    '/params?other=1',
    '/modeler?tenant=b',
    '/modeler?margin(and,>)=1',
    '/modeler?note(xor,eq)=1',
    '/modeler?note(and,like)=1',
    '/modeler?order_by=note(up)',
    '/modeler?offset=0',
    '/modeler?limit=1001',
    '/admin?filter={"margin_gte":1}',
    '/admin?sort=["tenant","ASC"]',
    '/admin?range=[0,1000]',
    '/admin?range=[0]',
    '/admin?embed=["tags"]',
    '/custom?page=1&by=tenant',
  ])('every grammar refuses what the native one does', async (url) =>
    expect(problem(await http.get(url)).slice(0, 2)).toEqual([400, 'invalid_query']),
  );

  testAll([
    ['/restful?note=007', [3]],
    ['/restful?_note=a,b', [2]],
    ['/restful?note=null', [4]],
    ['/restful?note=007&note=cabin', [1, 3]],
    ['/restful?total=12&note={"$like":"%ab%"}', [1]],
    ['/restful?note={"$notLike":"c%"}', [2, 3]],
    ['/restful?_$or=[{"total":{"_$gt":100}},{"id":{"$in":[1,5]}}]&$sort=-id', [3, 1]],
    ['/restful?total={"$or":{"$lt":5,"$between":[100,200]}}', [2, 3]],
    ['/restful?$not={"total":{"$gte":7}}', [2]],
    ['/restful?$items.quantity$=2', [1]],
    ['/restful?total[$gt]=3&_total[_$lt]=100&$sort=total ASC', [4, 1]],
    [
      '/restful?$or[0][note]=007&$or[1][total][$between][]=1&$or[1][total][$between][]=3&$sort=id DESC',
      [3, 2],
    ],
    ['/restful?id[]=1&id[]=3&id[]=5', [1, 3]],
    ['/params?order=-total,id&limit=2', [3, 1]],
    ['/params?params={"where":{"note":"007"}}', [3]],
    ['/params?params={"order":[["total","DESC"]],"limit":2,"offset":1}', [1, 4]],
    ['/params?params={"include":[{"resource":"Item","where":{"quantity":2},"required":true}]}', [1]],
    ['/modeler?note=a,b', [2]],
    ['/modeler?total=12', [1]],
    ['/modeler?total=12&exclusive=true', [1, 3]],
    ['/modeler?order_by=total(desc),id&limit=2&offset=2', [4, 2]],
    ['/modeler?note(and,contains)=a,b,total(or,>)=100', [2, 3]],
    ['/modeler?total(and,>eq)=7,total(and,<>)=12', [3, 4]],
    ['/modeler?note(and,!startsWith)=c&total(and,!endWith)=3', [3]],
    ['/admin?filter={"id":[1,2,3,5]}', [1, 2, 3]],
    ['/admin?filter={"total_gte":7,"total_lte":12}&sort=["total","ASC"]&range=[0,9]', [4, 1]],
    ['/admin?filter={"note":"007"}', [3]],
  ])('every grammar filters, sorts and pages', async (url, expected) =>
    expect(await ids(url)).toEqual(expected),
  );

  test('params takes attributes to include or exclude, and a required include on one row', async () => {
    const get = (id, options) => http.get(`/params/${id}`).query({ params: JSON.stringify(options) });
    const items = { resource: 'Item', required: true, attributes: { exclude: ['id', 'orderId', 'secret'] } };
    const options = { attributes: { include: ['note', 'total'], exclude: ['total'] }, include: [items] };
    expect((await get(2, options).expect(200)).body).toMatchObject({
      note: 'a,b',
      items: [{ quantity: 1, productId: null }],
    });
    expect((await get(2, options)).text).not.toMatch(/"(id|total|orderId)"/);
    await get(3, options).expect(404);
  });

  test('restful pages by a bare Range, links its description and answers DELETE with {}', async () => {
    const page = await http.get('/restful').set('Range', '1-10').expect(200);
    expect(page.headers).toMatchObject({
      'content-range': '1-3/4',
      'accept-ranges': 'items',
      'range-unit': 'items',
    });
    expect((await http.get(link(await http.head('/restful'), 'describedby'))).body.count).toBe(4);
    expect((await http.delete('/restful/1').expect(200)).text).toBe('{}');
    expect(await left()).toEqual([2, 3, 4, 5]);
  });

  test('params nests includes by entity name', async () => {
    const items = {
      resource: 'Item',
      attributes: ['quantity'],
      where: { quantity: 1 },
      include: [{ resource: 'Product', attributes: ['name'] }],
    };
    const params = JSON.stringify({ attributes: ['note'], include: [items], limit: 1 });
    const page = await http.get(`/params?params=${params}`);
    expect(page.body).toEqual([
      { note: 'cabin', items: [{ quantity: 1, product: { name: 'pen' } }], $partial: ['items'] },
    ]);
    expect(pluck(await http.get(link(page, 'next')), 'note')).toEqual(['a,b']);
    expect((await http.get('/params/1?params={"attributes":["note"]}')).body).toEqual({ note: 'cabin' });
  });

  test('modeler gives rows an href, links page numbers and answers DELETE with true', async () => {
    const page = await http.get('/modeler?fields=note&limit=1&offset=2');
    expect(page.body).toEqual([{ note: 'a,b', href: '/modeler/2' }]);
    expect(pluck(await http.get(link(page, 'next')), 'note')).toEqual(['007']);
    expect((await http.delete('/modeler/1').expect(200)).text).toBe('true');
    expect(await left()).toEqual([2, 3, 4, 5]);
  });

  test('react-admin gets its total, its embeds and the id of a deleted row', async () => {
    const page = await http
      .get('/admin?filter={}&range=[1,2]&sort=["id","ASC"]&embed=["items"]')
      .set('Range', 'admin=1-2');
    expect(page.headers).toMatchObject({
      'content-range': 'items 1-2/4',
      'access-control-expose-headers': 'Content-Range',
    });
    expect(page.body.map(({ items }) => items.length)).toEqual([1, 0]);
    expect((await http.delete('/admin/1').type('text/plain').expect(200)).body).toEqual({ id: 1 });
    expect(await left()).toEqual([2, 3, 4, 5]);
  });

  test('react-admin gets an id for an entity that has none', async () => {
    const { body } = await http.post('/stocks', { place: 'a,b', code: 'c', amount: 1 });
    const url = `/stocks/${encodeURIComponent(body.id)}`;
    await http.put(url, { ...body, amount: 2 }).expect(200);
    const filter = encodeURIComponent(JSON.stringify({ id: [body.id] }));
    expect((await http.get(`/stocks?filter=${filter}&sort=["id","DESC"]`)).body).toEqual([
      { ...body, amount: 2 },
    ]);
    expect((await http.delete(url)).body.id).toBe(body.id);
    expect(await http.rows('SELECT * FROM stocks')).toEqual([]);
  });

  test('a grammar of your own reads the URL and shapes the list', async () => {
    expect((await http.get('/custom?page=2&by=-id')).body).toEqual({ data: [2, 1], total: 4 });
  });
});

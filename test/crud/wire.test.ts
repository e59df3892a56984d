import { request } from 'node:http';
import { link, platforms, problem, useHttp } from './http.js';
import { controllerOf, defineShop } from './shop.js';

const MERGE_PATCH = 'application/merge-patch+json';
const FORM = 'application/x-www-form-urlencoded';

/** Sends the target and the bytes as they are, where a client library would clean them. */
async function send({ url }, method, path, body?, type = 'application/json') {
  const headers = body ? { 'content-type': type, 'content-length': Buffer.byteLength(body) } : {};
  const response = await new Promise((resolve, reject) =>
    request(url, { method, path, headers }, resolve).on('error', reject).end(body),
  );
  const text = Buffer.concat(await response.toArray()).toString();
  return { status: response.statusCode, headers: response.headers, body: text && JSON.parse(text) };
}

describe.each(platforms)('%s', (name, platform) => {
  const { entities, controllers, Product } = defineShop();
  const admin = controllerOf('admin', Product, { dialect: 'react-admin' });
  const http = useHttp({ entities, controllers: [...controllers, admin], ...platform() });
  const names = () => http.column('SELECT name FROM products ORDER BY id');

  beforeEach(() => http.rows(`INSERT INTO products (name) VALUES ('pen'), ('ink'), ('nib')`));

  test('HEAD has the status and headers of GET, and no body', async () => {
    await http.post('/orders', { note: 'x' }).expect(201);
    const described = ({ status, headers }) => [
      status,
      headers.link,
      headers.etag,
      headers['content-range'],
      headers['content-type'],
    ];
    for (const path of ['/products?limit=1', '/orders/1', '/orders/1/items', '/orders/9', '/orders?x=1']) {
      const head = await send(http, 'HEAD', path);
      expect([...described(head), head.body]).toEqual([...described(await http.get(path)), '']);
    }
  });

  test('a JSON body may start with a BOM', async () => {
    expect((await send(http, 'PATCH', '/products/1', '\uFEFF{"name":"crêpe"}')).status).toBe(200);
    expect(await names()).toEqual(['crêpe', 'ink', 'nib']);
  });

  test('a body that is not UTF-8 is refused where it lost a letter', async () => {
    for (const [text, type, pointer] of [
      ['[{"name":"pan"},{"name":"crêpe"}]', undefined, '/1/name'],
      ['{"nê":1}', undefined, '/n\uFFFD'],
      ['name=crêpe', FORM, '/name'],
    ]) {
      const response = await send(http, 'POST', '/products', Buffer.from(text, 'latin1'), type);
      expect([...problem(response), response.body.errors[0].code]).toEqual([
        422,
        'validation_failed',
        pointer,
        'invalid_encoding',
      ]);
    }
    expect(await names()).toEqual(['pen', 'ink', 'nib']);
  });

  test('a body that the platform cannot parse stores nothing', async () => {
    expect((await send(http, 'PATCH', '/products/1', '{"name":"x"')).status).toBe(400);
    const unparsed = await send(http, 'PATCH', '/products/1', '{"name":"x"}', MERGE_PATCH);
    expect(unparsed.status).toBe(name === 'Express' ? 422 : 415);
    expect(await names()).toEqual(['pen', 'ink', 'nib']);
  });

  test("Location, Link and href hold neither a target's origin nor its fragment", async () => {
    for (const [index, target] of [`${http.url}/products`, '/products#<b>"'].entries()) {
      const { headers, body } = await send(http, 'POST', target, '{}');
      expect([headers.location, body.href]).toEqual([`/products/${index + 4}`, `/products/${index + 4}`]);
    }
    const page = await send(http, 'GET', `${http.url}/products?limit=1&filter[name][ne]=>;rel="x",<`);
    expect(link(page, 'next')).toBe(
      '/products?limit=1&filter%5Bname%5D%5Bne%5D=%3E%3Brel%3D%22x%22%2C%3C&offset=1',
    );
  });

  test('a long query gets its page, without a Link too long to deliver', async () => {
    const ids = Array.from({ length: 2000 }, (_, index) => index);
    const { body, headers } = await http.get(`/products?limit=1&offset=1&filter[id][in]=${ids}`).expect(200);
    expect([body[0].name, headers['content-range'], headers.link]).toEqual(['ink', 'items 1-1/3', undefined]);
  });

  test("If-Match does not read the size in one of Express's own tags as a version", async () => {
    const { etag } = (await http.post('/orders', { note: 'first' })).headers;
    const save = (note, tag) => http.patch('/orders/1', { note }).set('If-Match', tag);
    await save('lost', `W/"0-${'a'.repeat(27)}"`).expect(412);
    await save('second', `W/${etag.slice(0, -1)}-gzip"`).expect(200);
    expect(await http.column('SELECT note FROM orders')).toEqual(['second']);
  });

  test('a restore heeds If-Match', async () => {
    await http.post('/orders', {}).expect(201);
    await http.delete('/orders/1').expect(204);
    const [version] = await http.column('SELECT version FROM orders');
    const restored = () => http.column('SELECT "deletedAt" IS NULL FROM orders');
    await http
      .post('/orders/1/restore')
      .set('If-Match', `"${version + 1}"`)
      .expect(412);
    expect(await restored()).toEqual([false]);
    await http.post('/orders/1/restore').set('If-Match', `"${version}"`).expect(200);
    expect(await restored()).toEqual([true]);
  });

  test('a range of anything but numbers is 400', async () => {
    for (const range of ['[{"toString":1},1]', '[0,[{"toString":1}]]', '[[0],[1]]', '[0,true]']) {
      expect(problem(await http.get('/admin').query({ range }))).toEqual([400, 'invalid_query', '/range']);
    }
  });
});

describe.each(platforms)('%s with parsers of its own', (name, platform) => {
  const { entities, controllers } = defineShop();
  const keep = (request, bytes) => void (request.rawBody = bytes);
  // Each also keeps the bytes, as Nest's `rawBody` option does.
  const configure = (app) =>
    name === 'Express'
      ? app.useBodyParser('json', { type: MERGE_PATCH, verify: (request, _, bytes) => keep(request, bytes) })
      : app.useBodyParser(MERGE_PATCH, {}, (request, bytes, done) =>
          done(keep(request, bytes), JSON.parse(bytes)),
        );
  const http = useHttp({ entities, controllers, configure, ...platform() });

  if (name === 'Express') {
    test('tells a BOM alone from a document of as many bytes', async () => {
      await http.rows('INSERT INTO products DEFAULT VALUES');
      const patch = async (body) => (await send(http, 'PATCH', '/products/1', body, MERGE_PATCH)).status;
      expect([await patch('\uFEFF'), await patch('{}\n')]).toEqual([422, 200]);
    });
  }

  test('reads another JSON type, and a U+FFFD that the bytes show was meant', async () => {
    const post = async (body) => (await send(http, 'POST', '/products', body, MERGE_PATCH)).status;
    expect(await post('{"name":"cr\uFFFDpe"}')).toBe(201);
    expect(await post(Buffer.from('{"name":"pâté"}', 'latin1'))).toBe(422);
    expect(await http.column('SELECT name FROM products')).toEqual(['cr\uFFFDpe']);
  });
});

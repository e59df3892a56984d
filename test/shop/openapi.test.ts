import { execFile } from 'node:child_process';
import { copyFile, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { importWithEsmDependency } from '../crud/import-commonjs.js';
import { useShop } from './support.js';

const parser = '@apidevtools/swagger-parser';
const { default: SwaggerParser } = await importWithEsmDependency(
  parser,
  parser,
  '@apidevtools/json-schema-ref-parser',
);

const shop = useShop();
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const fetchDocument = async () => (await shop.as().get('/docs-json').expect(200)).body;

test('a standard validator accepts the document, and Swagger UI is served', async () => {
  const { paths } = await SwaggerParser.validate(await fetchDocument());
  expect(Object.keys(paths['/orders/{id}/items']).sort()).toEqual(['get', 'post']);
  expect(Object.keys(paths['/sales-summary'])).toEqual(['get']);
  expect(paths['/orders'].post.parameters).toContainEqual(expect.objectContaining({ name: 'X-Demo-Role' }));
  await shop
    .as()
    .get('/docs')
    .expect(200, /swagger-ui/);
});

test('the example order of the document can be sent as it is', async () => {
  const { example } = (await fetchDocument()).paths['/orders'].post.requestBody.content['application/json'];
  const { body } = await shop.as('staff').post('/orders').send(example).expect(201);
  expect(await shop.rows('SELECT quantity, product_id FROM items WHERE order_id = $1', [body.id])).toEqual([
    { quantity: 2, product_id: 3 },
  ]);
});

test('a client typed from the document compiles and works', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'resources-client-'));
  const node = (...args) =>
    new Promise((resolve, reject) =>
      execFile(process.execPath, args, { cwd: folder }, (error, output) =>
        error ? reject(new Error(error.message + output)) : resolve(output),
      ),
    );
  try {
    await symlink(here('../../node_modules'), join(folder, 'node_modules'), 'junction');
    await copyFile(here('typed-client.mts'), join(folder, 'client.mts'));
    await writeFile(join(folder, 'shop.json'), JSON.stringify(await fetchDocument()));
    await node('node_modules/openapi-typescript/bin/cli.js', 'shop.json', '-o', 'shop.d.mts');
    await node(
      'node_modules/typescript/bin/tsc',
      ...'--strict --skipLibCheck --module nodenext --types node client.mts'.split(' '),
    );
    const { id, ...seen } = JSON.parse(await node('client.mjs', shop.origin));

    expect(seen).toEqual({ products: ['Steel kettle', 'Hand trowel'], refused: ['/items/0/quantity'] });
    const stored = await shop.rows(
      `SELECT note, quantity, name FROM orders o JOIN items i ON order_id = o.id
       LEFT JOIN departments d ON d.id = department_id WHERE o.id = $1 ORDER BY i.id`,
      [id],
    );
    expect(stored).toEqual([
      { note: 'Typed', quantity: 2, name: 'Gifts' },
      { note: 'Typed', quantity: 5, name: null },
    ]);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
});

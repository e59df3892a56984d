import { openDatabase, startProcess } from './support.js';

// The application runs in a 256 MB heap. Each of these tables holds more than that.
const WIDE = `repeat('x', 95000)`;
const stamped = (
  table,
  parent,
  text,
  count,
) => `INSERT INTO ${table} ("${parent}", text, "createdAt", "updatedAt")
  SELECT 1, ${text}, now(), now() FROM generate_series(1, ${count})`;
const scans = (column, value, count) =>
  `INSERT INTO scans ("bookId", ${column}) SELECT 1, ${value} FROM generate_series(1, ${count})`;
const ALL = '?filter[id][null]=false';

async function start(...seeds) {
  const { url, rows } = await openDatabase();
  const app = await startProcess({ uri: url }, 'wide');
  await rows([`INSERT INTO books ("createdAt", "updatedAt") VALUES (now(), now())`, ...seeds].join(';'));
  return {
    status: async (...request) => (await app.send(...request)).status,
    count: async (source) => (await rows(`SELECT count(*)::int FROM ${source}`))[0].count,
  };
}

it('deletes, restores, edits and purges wide rows that no code looks at', async () => {
  const { status, count } = await start(
    stamped('pages', 'bookId', WIDE, 4000),
    stamped('lines', 'pageId', WIDE, 4000),
  );
  const liveLines = () => count('lines WHERE "deletedAt" IS NULL');
  expect([await status('DELETE', '/books/1'), await liveLines()]).toEqual([204, 0]);
  // The whole document is too large to be sent back.
  expect([await status('POST', '/books/1/restore'), await liveLines()]).toEqual([413, 0]);
  expect([await status('POST', '/books/1/restore?fields=id'), await liveLines()]).toEqual([200, 4000]);
  expect(await status('PATCH', `/pages${ALL}`, { number: 1 })).toBe(200);
  expect(await count('pages WHERE number = 1 AND length(text) = 95000')).toBe(4000);
  expect(await status('PATCH', `/pages${ALL}`, { text: 'short' })).toBe(413);
  expect([await status('PATCH', '/books/1', { pages: [] }), await liveLines()]).toEqual([200, 0]);
  expect([await status('DELETE', '/books/1/purge'), await count('lines')]).toEqual([204, 0]);
}, 300_000);

it.each([
  ['many wide rows', scans('text', WIDE, 4000)],
  ['one value that is larger than the heap', scans('text', `repeat('x', 300000000)`, 1)],
  ['JSON of many small objects', scans('meta', `('[' || repeat('{},', 20000) || '{}]')::jsonb`, 400)],
])(
  'refuses %s that a hook would see',
  async (_, seed) => {
    const { status, count } = await start(seed);
    const before = await count('scans');
    expect([
      await status('DELETE', '/books/1/purge'),
      await status('PATCH', '/books/1', { scans: [] }),
      await status('PATCH', `/scans${ALL}`, { meta: {} }),
      await status('DELETE', `/scans${ALL}`),
      await status('DELETE', '/cleanup'),
    ]).toEqual([413, 413, 413, 413, 413]);
    expect(await count('scans')).toBe(before);
  },
  300_000,
);

it('writes rows that a hook sees, up to the limit', async () => {
  const { status, count } = await start(scans('text', `${WIDE} || '€'`, 340));
  expect(await status('PATCH', `/scans${ALL}`, { meta: {} })).toBe(200);
  expect([await status('DELETE', '/books/1/purge'), await count('scans')]).toEqual([204, 0]);
}, 300_000);

it('gives one JSON value to many rows, unless each needs a copy of it', async () => {
  const { status, count } = await start(stamped('pages', 'bookId', `''`, 2000), scans('text', `''`, 2000));
  const meta = Array.from({ length: 10_000 }, () => ({ a: 1 }));
  expect(await status('PATCH', `/pages${ALL}`, { meta })).toBe(200);
  expect(await count(`pages WHERE jsonb_array_length(meta) = 10000`)).toBe(2000);
  expect(await status('PATCH', `/scans${ALL}`, { meta })).toBe(413);
  expect(await status('PATCH', '/scans?filter[id][lte]=25', { meta })).toBe(200);
}, 300_000);

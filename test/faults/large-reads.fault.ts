import { openDatabase, startProcess } from './support.js';

// The application runs in a 256 MB heap, with the default limit on the bytes of a response.
const LIMIT = 32 * 2 ** 20;

async function start(seed) {
  const database = await openDatabase();
  const app = await startProcess({ uri: database.url }, 'large');
  await database.rows(`${seed}; ANALYZE`);
  return app;
}

const posts = (column, value, count = 128) =>
  `INSERT INTO posts (${column}) SELECT ${value} FROM generate_series(1, ${count})`;
const votes = (each, name) =>
  `INSERT INTO votes ("postId", name, "createdAt", "updatedAt") SELECT id, ${name}, clock_timestamp(), clock_timestamp() FROM posts, generate_series(1, ${each})`;
const shared = (text) => `INSERT INTO topics (body) VALUES (${text}); ${posts('"topicId"', 1)}`;

// The last number is the least share of the limit that must be served. Objects inside JSON count for their memory.
it.each([
  ['a shared row', shared(`repeat('x', 400000)`), 'include=topic', 0.95],
  ['a shared row that JSON escapes', shared(`repeat(chr(1), 70000) || '€'`), 'include=topic', 0.95],
  ['wide text', posts('body', `repeat('x', 400000)`), '', 0.95],
  ['wide text of two bytes a letter in memory', posts('body', `repeat('x', 400000) || '€'`), '', 0.95],
  ['bytes', posts('file', `repeat('x', 400000)::bytea`), '', 0.95],
  ['JSON of many small objects', posts('data', `('[' || repeat('{},', 20000) || '{}]')::jsonb`), '', 0.05],
  [
    'many small rows with a getter',
    `${posts('body', `'€'`)}; ${votes(1560, `repeat('x', 50)`)}`,
    'include=votes',
    0.5,
  ],
])(
  'serves %s up to the limit, and no more',
  async (_, seed, query, share) => {
    const app = await start(seed);
    let [served, refused, bytes] = [0, 128, 0];
    expect((await app.get(`/posts?limit=${refused}&${query}`)).body).toMatchObject({
      code: 'limit_exceeded',
    });
    while (refused - served > 1) {
      const rows = (served + refused) >> 1;
      const { status, headers } = await app.get(`/posts?limit=${rows}&${query}`);
      expect([200, 413]).toContain(status);
      if (status === 413) refused = rows;
      else [served, bytes] = [rows, Number(headers.get('content-length'))];
    }
    expect(bytes).toBeGreaterThan(LIMIT * share);
    expect(bytes).toBeLessThan(LIMIT * 1.05);
  },
  300_000,
);

it('refuses a value that is larger than the heap, and serves the rest of its row', async () => {
  const app = await start(posts('body', `repeat('x', 300000000)`, 1));
  for (const path of ['/posts/1', '/posts', '/posts?cursor=']) expect((await app.get(path)).status).toBe(413);
  expect((await app.get('/posts/1?fields=id')).body).toEqual({ id: 1 });
}, 300_000);

it('iterates over a million rows, some of them wide or with many children', async () => {
  const app = await start(`${posts('body', `repeat('x', 1000000)`, 2)}; ${votes(20000, `'v'`)};
    ${posts('body', `repeat('x', 300)`, 999_598)}; ${posts('body', `repeat('x', 1000000)`, 400)}`);
  expect((await app.get('/tally')).body).toEqual({
    posts: 1_000_000,
    letters: 402_000_000 + 999_598 * 300,
    votes: 40_000,
  });
}, 300_000);

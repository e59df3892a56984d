import { openDatabase, startProcess, times } from './support.js';

// The application runs in a 256 MB heap: each limit must refuse, and the largest allowed input must fit.
async function start() {
  const database = await openDatabase();
  return { database, app: await startProcess({ uri: database.url }) };
}

const expectRefused = (response) =>
  expect(response).toMatchObject({ status: 413, body: { code: 'limit_exceeded' } });

it('writes 100,000 rows, and no more', async () => {
  const { app, database } = await start();
  const withLines = (count) => ({ lines: times(count, (mark) => ({ mark })) });
  expectRefused(await app.send('POST', '/sheets', withLines(100_000)));
  expectRefused(await app.send('POST', '/sheets', { lines: times(2_000_000, () => ({})) }));
  expect(await database.rows('SELECT count(*)::int FROM sheets')).toEqual([{ count: 0 }]);

  const { status, body } = await app.send('POST', '/sheets', withLines(99_999));
  expect([status, body.lines.length]).toEqual([201, 99_999]);
  const edited = await app.send('PUT', '/sheets/1', {
    lines: body.lines.map(({ id }) => ({ id, mark: -1 })),
  });
  expect(edited.status).toBe(200);
  expect(await database.rows('SELECT sum(mark)::int FROM lines')).toEqual([{ sum: -99_999 }]);
}, 180_000);

it('reports 100,000 invalid rows', async () => {
  const { app } = await start();
  const { status, body } = await app.send('POST', '/sheets', { lines: times(99_999, () => ({ mark: 'x' })) });
  expect([status, body.errors[0].pointer]).toEqual([422, '/lines/0/mark']);
}, 180_000);

it('reads 200,000 rows, and no more', async () => {
  const { app, database } = await start();
  await database.rows(
    'INSERT INTO sheets (version) VALUES (0); INSERT INTO lines ("sheetId") SELECT 1 FROM generate_series(1, 199999)',
  );
  expect((await app.get('/sheets/1')).body.lines).toHaveLength(199_999);
  await database.rows('INSERT INTO lines ("sheetId") VALUES (1)');
  expectRefused(await app.get('/sheets/1'));
}, 180_000);

it('filters by 200 conditions and 10,000 listed values, and no more', async () => {
  const { app } = await start();
  await app.send('POST', '/sheets', { mark: 5 });
  const conditions = (count) =>
    `/sheets?filter=${JSON.stringify({ or: times(count - 1, (mark) => ({ mark })) })}`;
  const list = (count) => `/sheets?filter[mark][in]=${times(count, (mark) => mark)}`;
  for (const [path, limit] of [
    [conditions, 200],
    [list, 10_000],
  ]) {
    expect((await app.get(path(limit))).body).toMatchObject([{ mark: 5 }]);
    expectRefused(await app.get(path(limit + 1)));
  }
});

it('serves a page of 1,000 rows, and no more', async () => {
  const { app, database } = await start();
  await database.rows('INSERT INTO sheets (version) SELECT 0 FROM generate_series(1, 1001)');
  expect((await app.get('/sheets?limit=1000')).body).toHaveLength(1000);
  expect((await app.get('/sheets?limit=1001')).body.detail).toMatch(/1,?000/);
});

it('nests 16 levels, and no more', async () => {
  const { app, database } = await start();
  const nested = (depth) => (depth === 0 ? {} : { lines: [], parts: [nested(depth - 1)] });
  expect((await app.send('POST', '/sheets', nested(16))).status).toBe(201);
  expectRefused(await app.send('POST', '/sheets', nested(17)));
  expectRefused(await app.send('POST', '/sheets', nested(1000)));
  expect(await database.rows('SELECT count(*)::int FROM sheets')).toEqual([{ count: 17 }]);

  const include = (depth) => `/sheets/1?include=${times(depth, () => 'parts').join('.')}`;
  expect((await app.get(include(16))).status).toBe(200);
  expectRefused(await app.get(include(17)));
});

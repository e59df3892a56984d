import { startPostgres } from '../../scripts/postgres/server.mjs';
import {
  afterTest,
  eventually,
  holdLines,
  openDatabase,
  sheet,
  startProcess,
  storedSheets,
  times,
} from './support.js';

async function start(sequelize = {}, serverUrl?) {
  const database = await openDatabase(serverUrl);
  return {
    database,
    app: await startProcess({ uri: database.url, pool: { max: 1, acquire: 10_000 }, ...sequelize }),
  };
}

/** Nothing is left of the interrupted write, the next one works, and the pool has its one connection back. */
async function expectRecovery(app, database, before = []) {
  expect((await app.send('POST', '/sheets', sheet(9))).status).toBe(201);
  expect(await storedSheets(database)).toEqual([...before, [9, [9, 9, 9]]]);
  await eventually(async () => expect((await app.get('/probe/pool')).body).toEqual({ using: 0, waiting: 0 }));
}

it('survives a backend terminated in the middle of a write', async () => {
  const { app, database } = await start();
  const hold = await holdLines(database);
  const response = app.send('POST', '/sheets', sheet(1));
  await database.rows('SELECT pg_terminate_backend($1)', [await hold.waiting()]);
  expect(await response).toMatchObject({ status: 503, body: { code: 'database_unavailable' } });
  await hold.open();
  await expectRecovery(app, database);
});

it('survives a backend terminated in the middle of a read', async () => {
  const { app, database } = await start();
  await app.send('POST', '/sheets', sheet(1, 0));
  const hold = await holdLines(database);
  await hold.holder.query('LOCK lines');
  const response = app.get('/sheets/1');
  await database.rows('SELECT pg_terminate_backend($1)', [await hold.waiting()]);
  expect((await response).status).toBe(503);
  await hold.open();
  await expectRecovery(app, database, [[1, []]]);
});

it('leaves nothing of a write when the application is killed', async () => {
  const { app, database } = await start();
  const hold = await holdLines(database);
  const response = app.send('POST', '/sheets', sheet(1)).catch(() => 'cut off');
  await hold.waiting();
  await app.kill();
  await hold.open();
  expect(await response).toBe('cut off');
  await expectRecovery(await startProcess({ uri: database.url }), database);
});

it.each(['fast', 'immediate'])(
  'answers 503 while PostgreSQL is away after a %s stop, then recovers',
  async (mode) => {
    const server = await startPostgres();
    afterTest(() => server.stop());
    const { app, database } = await start({}, server.url);
    await app.send('POST', '/sheets', sheet(1));
    const hold = await holdLines(database);
    const interrupted = app.send('POST', '/sheets', sheet(2));
    await hold.waiting();
    server.halt(mode);

    const responses = [
      await interrupted,
      await app.get('/sheets'),
      await app.send('PATCH', '/sheets/1', sheet(3)),
    ];
    expect(responses.map(({ status, body }) => [status, body.code])).toEqual(
      times(3, () => [503, 'database_unavailable']),
    );
    server.start();
    await expectRecovery(app, database, [[1, [1, 1, 1]]]);
  },
);

it('undoes a write whose hook throws, and keeps the error to itself', async () => {
  const { app, database } = await start();
  const { status, body } = await app.send('POST', '/sheets', { lines: [{}, { text: 'throw' }] });
  expect(status).toBe(500);
  expect(JSON.stringify(body)).not.toContain('secret');
  await expectRecovery(app, database);
});

it('finishes a write whole when its client has gone', async () => {
  const { app, database } = await start();
  const hold = await holdLines(database);
  const client = new AbortController();
  const response = app.send('POST', '/sheets', sheet(1), { signal: client.signal }).catch(() => 'gone');
  await hold.waiting();
  client.abort();
  expect(await response).toBe('gone');
  await hold.open();
  await expectRecovery(app, database, [[1, [1, 1, 1]]]);
});

it('cancels a statement at the timeout', async () => {
  const { app, database } = await start({ dialectOptions: { statement_timeout: 1500 } });
  const hold = await holdLines(database);
  expect(await app.send('POST', '/sheets', sheet(1))).toMatchObject({
    status: 503,
    body: { code: 'statement_timeout' },
  });
  await hold.open();
  await expectRecovery(app, database);
});

it('serves every kind of request at once on a pool of one', async () => {
  const { app, database } = await start();
  await app.send('POST', '/sheets', { ...sheet(1), labels: [{ name: 'a' }] });
  const requests = [
    [200, () => app.get('/sheets?include=lines,labels&cursor=')],
    [200, () => app.get('/sheets/1/lines')],
    [200, () => app.get('/sheets/meta')],
    [404, () => app.get('/sheets/99')],
    [200, () => app.send('PUT', '/sheets/1', { ...sheet(1), labels: [{ name: 'b' }] })],
    [422, () => app.send('POST', '/sheets', { mark: 'x' })],
    [404, () => app.send('DELETE', '/sheets/1/lines/999')],
    [500, () => app.send('POST', '/sheets/1/lines', { text: 'throw' })],
    [201, () => app.send('POST', '/probe/refresh')],
  ];
  const all = times(5, () => requests).flat();
  const responses = await Promise.all(all.map(([, send]) => send()));
  expect(responses.map(({ status }) => status)).toEqual(all.map(([status]) => status));
  await expectRecovery(app, database, [[1, [1, 1, 1]]]);
});

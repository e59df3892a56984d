import { once } from 'node:events';
import { get } from 'node:http';
import { connect as connectHttp2, constants } from 'node:http2';
import { connect } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { Controller } from '@nestjs/common';
import { CrudController, QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { failure, startApp } from '../support/app.js';
import { platforms } from './http.js';

let t;
afterEach(() => t.close());

/** An application with 30 MB to export, which is more than sockets hold. The last row breaks `/faulty/export`. */
async function serve({ pool = {}, ...options }) {
  @Table({ tableName: 'books', timestamps: false })
  class Book extends Model {
    @Column(DataType.TEXT) declare title;
  }
  @Controller('books')
  class Books extends CrudController(Book, { routes: { export: true } }) {}
  @Controller('faulty')
  class Faulty extends CrudController(Book, { routes: { export: true } }) {
    afterList(rows) {
      if (rows.at(-1).id > 5000) throw new Error('A bad row.');
    }
  }
  t = await startApp({
    entities: [Book],
    controllers: [Books, Faulty],
    sequelize: { pool },
    ...options,
  });
  await t.rows(`INSERT INTO books (title) SELECT repeat('x', 1000) FROM generate_series(1, 30000)`);
  await t.app.listen(0, '127.0.0.1');
  return { Book, url: await t.app.getUrl(), port: t.app.getHttpServer().address().port };
}

const clientsInUse = () => t.sequelize.connectionManager.pool.using;
async function until(holds) {
  while (!holds()) await pause(10);
}
/** A response that nobody reads. */
async function stalled(url) {
  const [response] = await once(get(url, { agent: false }), 'response');
  return response.on('error', () => undefined);
}
const toTheEnd = (response) => new Promise((closed) => response.on('close', closed).resume());

describe.each(platforms)('%s', (_, platform) => {
  test('stalled exports leave a part of the pool to other routes, and the next one waits for a place', async () => {
    const { url } = await serve({ ...platform(), pool: { max: 3 } });
    const readers = [await stalled(`${url}/books/export`), await stalled(`${url}/books/export`)];
    const third = fetch(`${url}/books/export?filter[id]=1&fields=id`);
    expect((await fetch(`${url}/books/1`)).status).toBe(200);
    expect(await Promise.race([third, pause(200, 'waiting')])).toBe('waiting');
    for (const reader of readers) reader.destroy();
    expect(await (await third).text()).toBe('id\r\n1\r\n');
    await until(() => clientsInUse() === 0);
  });

  test('pipelined exports take one client, and give it back when their socket closes', async () => {
    const { port, url } = await serve(platform());
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /books/export HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(4));
    await once(socket, 'readable');
    expect((await fetch(`${url}/books/1`)).status).toBe(200);
    expect(clientsInUse()).toBe(1);
    socket.destroy();
    await until(() => clientsInUse() === 0);
  });

  test('pipelined exports are answered in turn', async () => {
    const { port } = await serve({ ...platform(), resources: { maxStreams: 1 } });
    const request = (id, more = '') =>
      `GET /books/export?fields=id&filter[id]=${id} HTTP/1.1\r\nHost: localhost\r\n${more}\r\n`;
    const socket = connect(port, '127.0.0.1');
    socket.write(request(11) + request(22) + request(33, 'Connection: close\r\n'));
    const text = Buffer.concat(await socket.toArray()).toString();
    expect(text.match(/(?<=id\r\n)\d+/g)).toEqual(['11', '22', '33']);
  });

  test('a shutdown breaks off a stalled export', async () => {
    const { url } = await serve(platform());
    const reader = await stalled(`${url}/books/export`);
    const { app, close } = t;
    await close();
    t.close = () => undefined;
    await toTheEnd(reader);
    expect([reader.complete, app.getHttpServer().listening]).toEqual([false, false]);
  });

  test('a broken export resets an HTTP/1.0 connection, whose end would mean the end of the file', async () => {
    const { port } = await serve(platform());
    const socket = connect(port, '127.0.0.1');
    socket.write('GET /faulty/export HTTP/1.0\r\n\r\n');
    expect(await failure(socket.toArray())).toMatchObject({ code: 'ECONNRESET' });
  });
});

test('a broken export resets its HTTP/2 stream with an error, and leaves the session', async () => {
  const FastifyAdapter = platforms[1][1]().adapter.constructor;
  const { url } = await serve({ adapter: new FastifyAdapter({ http2: true }) });
  const session = connectHttp2(url);
  const endOf = async (path) => {
    const stream = session.request({ ':path': path }).on('error', () => undefined);
    await toTheEnd(stream);
    return stream.rstCode;
  };
  expect(await endOf('/faulty/export')).toBe(constants.NGHTTP2_INTERNAL_ERROR);
  expect(await endOf('/books/export?fields=id')).toBe(constants.NGHTTP2_NO_ERROR);
  session.destroy();
  await until(() => clientsInUse() === 0);
});

describe('iterate', () => {
  test('is refused once it has waited as long as the pool allows, unless it has a transaction', async () => {
    const { Book, url } = await serve({ pool: { acquire: 1500 }, resources: { maxStreams: 1 } });
    const iterate = (options?) => t.get(QueryService).iterate(Book, { fields: ['id'] }, options);
    const first = iterate();
    await first.next();
    const [refusal, response] = await Promise.all([failure(iterate().next()), fetch(`${url}/books/export`)]);
    expect([refusal.code, response.status]).toEqual(['database_unavailable', 503]);
    await t.sequelize.transaction(async (transaction) => {
      expect((await iterate({ transaction }).next()).value).toEqual({ id: 1 });
    });
    await first.return();
    const next = iterate();
    expect((await next.next()).value).toEqual({ id: 1 });
    await next.return();
  });

  test('that nobody ends does not hold up a shutdown, and fails if it goes on', async () => {
    const { Book } = await serve({});
    const rows = t.get(QueryService).iterate(Book, { fields: ['id'] });
    await rows.next();
    await t.close();
    t.close = () => undefined;
    const rest = async () => {
      while (!(await rows.next()).done);
    };
    expect(await failure(rest())).toMatchObject({ code: 'database_unavailable' });
  });
});

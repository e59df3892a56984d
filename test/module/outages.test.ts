import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { Embedded, EmbedService, QueryService, View, ViewService } from 'nestjs-sequelize-resources';
import pg from 'pg';
import { Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { table } from '../embed/support.js';
import { failure, startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

@table('pages')
class Page extends Model {}

@table('books')
class Book extends Model {
  @Column(DataType.TEXT) declare title;
  @Embedded() @HasMany(() => Page, 'bookId') declare pages;
}

@View({ sql: 'SELECT id FROM books', materialized: true })
@table('shelf')
class Shelf extends Model {}

// A pooler refuses settings at login, and hides the backend.
const direct = process.env.BEHIND_POOLER === 'true' ? describe.skip : describe;
const [{ hasTransactionTimeout }] = await runOnce(
  process.env.DATABASE_URL,
  `SELECT current_setting('transaction_timeout', true) IS NOT NULL AS "hasTransactionTimeout"`,
);
const isKnown = ([setting]) => setting !== 'transaction_timeout' || hasTransactionTimeout;

let database, other, t;
beforeAll(async () => {
  // Sequelize warns of each rollback on a lost connection.
  jest.spyOn(console, 'warn').mockImplementation(() => undefined);
  database = await createScratchDatabase();
  await (other = new pg.Client(database.url)).connect();
});
afterEach(async () => {
  Book.options.hooks = {};
  await other.query('ROLLBACK');
  await t.close();
  await other.query('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
});
afterAll(async () => {
  await other.end();
  await database.drop();
});

async function start(sequelize = {}, url = database.url) {
  t = await startApp({ entities: [Book, Shelf], url, sequelize });
  await other.query(`INSERT INTO books (title) VALUES ('first')`);
}

/** Gives new connections a setting, which the boot then does not run under. */
async function reconnectWith(options) {
  t.sequelize.addHook('beforeConnect', (config) => void (config.dialectOptions = options));
  await emptyPool();
}

async function emptyPool() {
  const { pool } = t.sequelize.connectionManager;
  for (const one of pool.read ? [pool.read, pool.write] : [pool]) {
    while (one.size > 0) await one.destroyAllNow().then(() => sleep(10));
  }
}

const reads = {
  find: (options?) => t.get(QueryService).find(Book, {}, options),
  'find with an include': (options?) => t.get(QueryService).find(Book, { include: { pages: true } }, options),
  count: (options?) => t.get(QueryService).count(Book, {}, options),
  aggregate: (options?) =>
    t.get(QueryService).aggregate(Book, { aggregates: { n: { count: true } } }, options),
  async iterate(options?) {
    const rows = [];
    for await (const row of t.get(QueryService).iterate(Book, {}, options)) rows.push(row);
    return rows;
  },
};
const write = () => t.get(EmbedService).update(Book, { id: 1, title: 'second' });
const refresh = () => t.get(ViewService).refresh(Shelf);
const codeOf = async (call) => (await failure(call)).code;
const titles = async () => (await other.query('SELECT title FROM books')).rows.map(({ title }) => title);

async function waitingBackend() {
  for (;;) {
    const { rows } = await other.query(
      'SELECT pid FROM pg_locks JOIN pg_database ON oid = database WHERE NOT granted AND datname = current_database()',
    );
    if (rows.length > 0) return rows[0].pid;
    await sleep(10);
  }
}

direct('a call that waits for a lock', () => {
  const server = (setting) => ({ options: `-c ${setting}=300` });
  it.each(
    [
      ['statement_timeout', server('statement_timeout'), 'statement_timeout'],
      ['lock_timeout', server('lock_timeout'), 'write_conflict'],
      ['transaction_timeout', server('transaction_timeout'), 'statement_timeout'],
      ["pg's query_timeout", { query_timeout: 300 }, 'statement_timeout'],
    ].filter(isKnown),
  )('names %s', async (_, options, writeCode) => {
    await start();
    await reconnectWith(options);
    await other.query('BEGIN; LOCK books');
    for (const call of [...Object.values(reads), refresh])
      expect(await codeOf(call())).toBe('statement_timeout');
    expect(await codeOf(write())).toBe(writeCode);
    await other.query('ROLLBACK');
    expect(await titles()).toEqual(['first']);
    expect(await reads.count()).toBe(1);
  });

  it.each([
    ['pg_cancel_backend', 'statement_timeout'],
    ['pg_terminate_backend', 'database_unavailable'],
  ])('names %s', async (stop, code) => {
    await start();
    await other.query('BEGIN; LOCK books');
    for (const call of [...Object.values(reads), write, refresh]) {
      const outcome = codeOf(call());
      await other.query(`SELECT ${stop}($1)`, [await waitingBackend()]);
      expect(await outcome).toBe(code);
    }
    await other.query('ROLLBACK');
    expect(await reads.count()).toBe(1);
  });

  it('is a write conflict if it is a read that locks, or that is part of a write', async () => {
    await start();
    await reconnectWith(server('lock_timeout'));
    await other.query('BEGIN; SELECT FROM books FOR UPDATE; LOCK pages');
    const locking = t.sequelize.transaction((transaction) => reads.find({ transaction, lock: 'update' }));
    expect(await codeOf(locking)).toBe('write_conflict');
    expect(await codeOf(t.get(EmbedService).insert(Book, {}))).toBe('write_conflict');
  });
});

direct('a session that the server ends during a hook', () => {
  it.each(
    [
      ['idle_in_transaction_session_timeout', 'database_unavailable', /idle transaction/],
      ['transaction_timeout', 'statement_timeout', /transaction ran too long/],
    ].filter(isKnown),
  )('names %s', async (setting, code, detail) => {
    await start();
    await reconnectWith({ options: `-c ${setting}=500` });
    Book.addHook('beforeUpdate', (_, { transaction }) => once(transaction.connection, 'error'));
    expect(await failure(write())).toMatchObject({ code, message: expect.stringMatching(detail) });
    expect(await titles()).toEqual(['first']);
  });
});

it('says that the pool had no connection, or is closed', async () => {
  await start({ pool: { max: 1, acquire: 1000 } });
  const transaction = await t.sequelize.transaction();
  const errors = await Promise.all([reads.find(), write(), refresh()].map(failure));
  await transaction.rollback();
  for (const error of errors)
    expect(error).toMatchObject({
      code: 'database_unavailable',
      message: expect.stringMatching(/came free/),
    });
  await t.sequelize.close();
  for (const call of [reads.find, write]) expect(await codeOf(call())).toBe('database_unavailable');
});

describe.each(Object.keys(reads))('%s, when a conflict cancels it,', (name) => {
  /** A standby's recovery cancels a statement with this SQLSTATE. A sequence counts across the rollbacks. */
  const cancel = (times) =>
    other.query(`
      CREATE SEQUENCE attempts;
      CREATE FUNCTION cancel() RETURNS boolean LANGUAGE plpgsql STABLE AS $$ BEGIN
        IF (SELECT last_value FROM public.attempts) + (SELECT is_called::int FROM public.attempts) > ${times} THEN RETURN true; END IF;
        RAISE 'conflict with recovery' USING errcode = '40001';
      END $$;
      ALTER TABLE books RENAME TO stored;
      CREATE VIEW books AS SELECT * FROM stored WHERE cancel()`);

  async function startCancelling(times) {
    await start();
    await cancel(times);
    // Each attempt takes a connection, and a read-only transaction cannot count.
    let attempts = 0;
    t.sequelize.addHook('beforePoolAcquire', async () => {
      if (attempts++ > 0) await other.query(`SELECT nextval('attempts')`);
    });
    return () => attempts;
  }

  it('is tried again', async () => {
    const attempts = await startCancelling(2);
    expect([await reads[name]()].flat()).toHaveLength(1);
    expect(attempts()).toBe(3);
  });

  it("is a 503 in the end, and at once in the caller's transaction", async () => {
    const attempts = await startCancelling(100);
    expect(await codeOf(reads[name]())).toBe('database_unavailable');
    expect(attempts()).toBe(3);
    const inOwn = t.sequelize.transaction((transaction) => reads[name]({ transaction }));
    expect(await codeOf(inOwn)).toBe('database_unavailable');
  });
});

direct.each(['one pool', 'replication'])('a new connection, with %s,', (mode) => {
  /** Takes over new connections through the relay. */
  let upset, relay;
  const sockets = new Set();
  beforeEach(async () => {
    const { hostname: host, port, username, password, pathname } = new URL(database.url);
    relay = createServer((client) => {
      const server = connect(Number(port), host);
      for (const socket of [client, server]) sockets.add(socket.on('error', () => undefined));
      (upset ?? (() => client.pipe(server).pipe(client)))(client, server);
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    const place = { host: '127.0.0.1', port: relay.address().port };
    const login = { ...place, username, password, database: pathname.slice(1) };
    const url = Object.assign(new URL(database.url), place).href;
    await start(mode === 'replication' ? { replication: { read: [login], write: login } } : {}, url);
  });
  afterEach(() => void relay.close());
  afterAll(() => sockets.forEach((socket) => socket.destroy()));

  const cutAt = (text) => (client, server) => {
    server.pipe(client);
    client.on('data', (bytes) =>
      bytes.includes(text) ? (client.destroy(), server.destroy()) : server.write(bytes),
    );
  };

  /** The server's greeting and its farewell arrive together, as they do when the process was busy meanwhile. */
  function endAtOnce(client, server) {
    let sent = Buffer.alloc(0);
    let ending;
    client.pipe(server);
    server.on('close', () => client.end(sent));
    server.on('data', (bytes) => {
      sent = Buffer.concat([sent, bytes]);
      const key = sent.indexOf('K\0\0\0\x0c');
      if (key >= 0) ending ??= other.query('SELECT pg_terminate_backend($1)', [sent.readInt32BE(key + 5)]);
      // What comes before the key is the login, which the client must answer.
      else if (!sent.includes('R\0\0\0\x08\0\0\0\0')) sent = (client.write(sent), Buffer.alloc(0));
    });
  }

  it.each([
    ['is cut during its set-up', cutAt('SET TIME ZONE')],
    ["is cut during the application's afterConnect hook", cutAt('SET application_name')],
    ['ends just as it connects', endAtOnce],
  ])('is a 503 if it %s', async (_, fault) => {
    t.sequelize.addHook('afterConnect', (client) => client.query(`SET application_name = 'shop'`));
    for (const call of [reads.find, write]) {
      await emptyPool();
      upset = fault;
      expect(await codeOf(call())).toBe('database_unavailable');
      upset = undefined;
      await emptyPool();
      await call();
    }
  });
});

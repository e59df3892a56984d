import fc from 'fast-check';
import { createSearchIndex, dropSearchIndex, EmbedService, SearchService } from 'nestjs-sequelize-resources';
import pg from 'pg';
import { failure, useApp } from '../support/app.js';
import { propertyRun } from '../support/property.js';
import { eventually } from '../views/support.js';
import { cinema, storedAndExpected } from './live-support.js';

const { Film, Review } = cinema();
const app = useApp({ entities: [Film] });
const ids = async (text, options?) =>
  (await app.get(SearchService).search(Film, text, {}, options)).map(({ id }) => id);

const clients = [];
async function connect() {
  // Behind a pooler only its name tells a client's server process.
  const name = `writer ${clients.length}`;
  const client = Object.assign(new pg.Client({ connectionString: app.url, application_name: name }), {
    name,
  });
  clients.push(client);
  await client.connect();
  return client;
}
afterEach(() => Promise.all(clients.splice(0).map((client) => client.end())));

async function expectCurrent() {
  const [stored, expected] = await storedAndExpected(app.rows);
  expect(stored).toEqual(expected);
}

const SEED = `
  INSERT INTO agencies VALUES (1, 'g1'), (2, 'g2');
  INSERT INTO actors (id, name, agency_id) VALUES (1, 'a1', 1), (2, 'a2', 1), (3, 'a3', 2);
  INSERT INTO films (id, name, year) VALUES (1, 'f1', 1), (2, 'f2', 2), (3, 'f3', 3);
  INSERT INTO roles (film_id, actor_id) VALUES (1, 1), (3, 3);
  INSERT INTO reviews (id, name, film_id) VALUES (101, 'r1', 1), (102, 'r2', 2)`;
beforeEach(() => app.rows(SEED));

const id = fc.integer({ min: 1, max: 4 });
const write = fc
  .tuple(id, id, fc.nat(99), fc.constantFrom('=', '=', '<>'))
  .chain(([one, other, number, is]) =>
    fc.constantFrom(
      ...['films', 'actors', 'agencies'].flatMap((table) => [
        `INSERT INTO ${table} (id, name) VALUES (${one}, 'w${number}') ON CONFLICT (id) DO UPDATE SET name = excluded.name`,
        `UPDATE ${table} SET name = 'w${number}' WHERE id ${is} ${one}`,
        `UPDATE ${table} SET id = ${other} WHERE id = ${one}`,
        `DELETE FROM ${table} WHERE id = ${one}`,
      ]),
      ...[
        ['reviews', 'film_id'],
        ['awards', 'actor_id'],
        ['towns', 'since'],
      ].flatMap(([table, key]) => [
        `INSERT INTO ${table} (name, ${key}) VALUES ('w${number}', ${one}), (NULL, ${other})`,
        `UPDATE ${table} SET ${key} = ${other} WHERE ${key} ${is} ${one}`,
        `UPDATE ${table} SET name = 'w${number}' WHERE ${key} = ${one}`,
        `DELETE FROM ${table} WHERE ${key} = ${one}`,
      ]),
      `INSERT INTO roles (film_id, actor_id) VALUES (${one}, ${other})`,
      `INSERT INTO roles (film_id, actor_id) SELECT id, ${other} FROM films ON CONFLICT DO NOTHING`,
      `UPDATE roles SET actor_id = ${other} WHERE film_id = ${one}`,
      `DELETE FROM roles WHERE actor_id = ${one}`,
      `UPDATE actors SET agency_id = ${other} WHERE id ${is} ${one}`,
      `UPDATE films SET prequel_id = ${other} WHERE id ${is} ${one}`,
      `UPDATE films SET year = ${other} WHERE id = ${one}`,
      `WITH gone AS (DELETE FROM roles WHERE film_id = ${one}) UPDATE actors SET name = 'w${number}'`,
    ),
  );

/** Generated writes break keys, and parallel ones deadlock. Nothing else may fail. */
function ignoreConflict(error) {
  if (!['23503', '23505', '40P01', '40001'].includes(error.code)) throw error;
}

test('any writes by another program leave every document right', async () => {
  const client = await connect();
  const truncate = fc
    .constantFrom('roles', 'awards', 'agencies', 'films')
    .map((table) => `TRUNCATE ${table} CASCADE`);
  const writes = fc.array(fc.oneof({ arbitrary: write, weight: 30 }, truncate), {
    minLength: 8,
    maxLength: 12,
  });
  await fc.assert(
    fc.asyncProperty(writes, async (statements) => {
      await client.query(
        `DELETE FROM films; DELETE FROM actors; DELETE FROM agencies; DELETE FROM reviews; ${SEED}`,
      );
      for (const statement of statements) {
        await client.query(statement).catch(ignoreConflict);
        await expectCurrent();
      }
    }),
    propertyRun({ seed: 18, numRuns: 25 }),
  );
});

test('a write is found in its own transaction, by no one else before its commit, and not after a rollback', async () => {
  const transaction = await app.sequelize.transaction();
  await app.get(EmbedService).insert(Review, { name: 'gripping', film_id: 2 }, undefined, { transaction });
  expect(await ids('gripping', { transaction, highlight: true })).toEqual([2]);
  expect(await ids('gripping')).toEqual([]);
  await transaction.rollback();
  expect(await ids('gripping')).toEqual([]);
});

test('a soft-deleted row stops matching, and matches again once it is restored', async () => {
  await Review.destroy({ where: { name: 'r1' } });
  expect(await ids('r1')).toEqual([]);
  await Review.restore({ where: { name: 'r1' } });
  expect(await ids('r1')).toEqual([1]);
});

test('a statement reports its own rows, and one that changes nothing searched writes no document', async () => {
  const client = await connect();
  const versions = () => app.rows('SELECT xmin::text FROM films_search ORDER BY "key:id"');
  const before = await versions();
  expect((await client.query('UPDATE actors SET fee = 5, name = name')).rowCount).toBe(3);
  expect(await versions()).toEqual(before);
  expect((await client.query(`UPDATE agencies SET name = 'G1' WHERE id = 1`)).rowCount).toBe(1);
  expect((await versions()).map(({ xmin }, index) => xmin === before[index].xmin)).toEqual([
    false,
    true,
    true,
  ]);
});

test("a writer's settings neither stop the triggers nor turn them to its own tables", async () => {
  const client = await connect();
  await client.query(`CREATE TEMP TABLE films_search (id int); CREATE TEMP TABLE roles (id int);
    SET search_path = ''; SET session_replication_role = replica; UPDATE public.actors SET name = 'w1'`);
  await expectCurrent();
});

test('a bulk load is a few statements, and a later write reads a few rows, on plans made for small tables', async () => {
  const client = await connect();
  const edit = (
    word,
  ) => `UPDATE agencies SET name = '${word}' WHERE id = 2; UPDATE actors SET name = '${word}' WHERE id = 3;
    INSERT INTO reviews (name, film_id) VALUES ('${word}', 3)`;
  await client.query(`ANALYZE; ${edit('w1')}`);
  await client.query(`SET track_functions = 'pl'; BEGIN;
    INSERT INTO films (id, name) SELECT n, 'f' || n FROM generate_series(10, 1500) n;
    INSERT INTO reviews (id, name, film_id) SELECT n + 1000, 'r' || n, n FROM generate_series(10, 1500) n;
    INSERT INTO roles (film_id, actor_id) SELECT n, 2 FROM generate_series(10, 1500) n`);
  const total = async (of) => Number((await client.query(`SELECT ${of} AS total`)).rows[0].total);
  expect(await total('(SELECT sum(calls) FROM pg_stat_xact_user_functions)')).toBe(3);

  await client.query('COMMIT; BEGIN');
  const rowsRead = `(SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE relnamespace = 'public'::regnamespace)`;
  const before = await total(rowsRead);
  await client.query(`${edit('w2')}; SET CONSTRAINTS ALL IMMEDIATE`);
  expect((await total(rowsRead)) - before).toBeLessThan(500);
  await client.query('COMMIT');
  await expectCurrent();
});

describe('parallel writers', () => {
  /** Starts a statement, and returns once it has ended or waits for a lock. */
  async function start(client, statement) {
    let hasEnded = false;
    const done = client.query(statement).finally(() => (hasEnded = true));
    done.catch(() => undefined);
    await eventually(async () => {
      const waiting = await app.rows(
        `SELECT FROM pg_stat_activity WHERE datname = current_database() AND application_name = $1 AND pg_blocking_pids(pid) <> '{}'`,
        [client.name],
      );
      expect(hasEnded || waiting.length > 0).toBe(true);
    });
    return { done, hasEnded };
  }

  // Does the work of the commit now, so that the transaction stays in the middle of it.
  const COMMITTING = 'SET CONSTRAINTS ALL IMMEDIATE';
  const LINK = 'INSERT INTO roles (film_id, actor_id) VALUES (2, 2)';
  const RENAME = `UPDATE actors SET name = 'w1' WHERE id = 2`;
  const review = (name) => `INSERT INTO reviews (name, film_id) VALUES ('${name}', 1)`;
  const races = [
    [review('w1'), review('w2')],
    [review('w1'), `UPDATE films SET name = 'w2' WHERE id = 1`],
    [`UPDATE actors SET name = 'w1' WHERE id = 1`, 'DELETE FROM films WHERE id = 1'],
    [LINK, RENAME],
    [LINK, `UPDATE agencies SET name = 'w1' WHERE id = 1`],
    [LINK, `INSERT INTO awards (name, actor_id) VALUES ('w1', 2)`],
    ['UPDATE actors SET agency_id = 2 WHERE id = 1', `UPDATE agencies SET name = 'w1' WHERE id = 2`],
    [`INSERT INTO films (id, prequel_id) VALUES (4, 1)`, `UPDATE films SET name = 'w1' WHERE id = 1`],
    [`INSERT INTO films (id, year) VALUES (4, 9)`, `INSERT INTO towns (name, since) VALUES ('w1', 9)`],
  ].flatMap((pair) => [pair, pair.toReversed()]);

  describe.each([
    ['before its commit', ''],
    ['during its commit', COMMITTING],
  ])('%s', (_, stage) => {
    test.each(races)('%s, and meanwhile %s', async (one, other) => {
      const [first, second] = [await connect(), await connect()];
      await first.query(`BEGIN; ${one}; ${stage}`);
      const { done } = await start(second, other);
      await first.query('COMMIT');
      await done;
      await expectCurrent();
    });
  });

  /** Commits all of `writers` at once: they queue behind a commit of `gate`, and go on when that ends. */
  async function commitTogether(writers, gate) {
    const keeper = await connect();
    await keeper.query(`BEGIN; ${gate}; ${COMMITTING}`);
    const commits = [];
    for (const writer of writers) commits.push(await start(writer, 'COMMIT'));
    expect(commits.filter(({ hasEnded }) => hasEnded)).toEqual([]);
    await keeper.query('COMMIT');
    await Promise.all(commits.map(({ done }) => done));
  }

  const award = (actor) => `INSERT INTO awards (name, actor_id) VALUES ('w9', ${actor})`;
  const rename = (table, id) => `UPDATE ${table} SET name = '${table}${id}' WHERE id = ${id}`;

  test.each([
    [
      rename('films', 1),
      rename('actors', 2),
      'INSERT INTO roles (film_id, actor_id) VALUES (1, 2)',
      rename('actors', 1),
    ],
    [rename('actors', 1), rename('actors', 3), rename('films', 3), rename('films', 1)],
    [review('w1'), rename('films', 3), rename('agencies', 2), review('w2')],
    [LINK, award(3), 'INSERT INTO roles (film_id, actor_id) VALUES (1, 3)', rename('agencies', 1)],
  ])('transactions that cross neither wait nor deadlock: %s, %s, %s, %s', async (...statements) => {
    const writers = [await connect(), await connect()];
    for (const writer of writers) await writer.query('BEGIN');
    for (const [index, statement] of statements.entries())
      expect((await start(writers[index % 2], statement)).hasEnded).toBe(true);
    await commitTogether(writers, `${award(1)}; ${award(3)}`);
    await expectCurrent();
  });

  test('nor do those that write to two indexes in opposite orders', async () => {
    const queryInterface = app.sequelize.getQueryInterface();
    await app.rows('CREATE TABLE prizes (name text, agency_id int)');
    await createSearchIndex(queryInterface, 'agencies', {
      live: true,
      fields: { 'prizes.name': { weight: 'A', joins: [{ table: 'prizes', on: ['id', 'agency_id'] }] } },
    });
    try {
      const prize = `INSERT INTO prizes VALUES ('gold', 1)`;
      const writers = [await connect(), await connect()];
      await writers[0].query(`BEGIN; ${review('w1')}; ${prize}`);
      await writers[1].query(`BEGIN; ${prize}; ${review('w2')}`);
      await commitTogether(writers, `${prize}; ${review('w3')}`);
      await expectCurrent();
      expect(await app.rows('SELECT document::text FROM agencies_search WHERE "key:id" = 1')).toEqual([
        { document: `'gold':1A,2A,3A` },
      ]);
    } finally {
      await dropSearchIndex(queryInterface, 'agencies');
      await app.rows('DROP TABLE prizes');
    }
  });

  test('a snapshot from before a refresh fails, since the locks that would tell of changes are gone', async () => {
    const client = await connect();
    await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT');
    await app.rows(`INSERT INTO awards (name, actor_id) VALUES ('w1', 2)`);
    await app.get(SearchService).refresh(Film);
    expect((await failure(client.query(`${LINK}; COMMIT`))).code).toBe('40001');
    await expectCurrent();
  });

  test('what a savepoint undoes is not taken in, and the rest is', async () => {
    await app.rows(
      `BEGIN; ${review('w1')}; SAVEPOINT one; ${RENAME}; ${COMMITTING}; ${LINK}; ROLLBACK TO one; COMMIT`,
    );
    await expectCurrent();
  });

  test.each(races)(
    'a snapshot from before %s fails at %s, rather than store old words',
    async (one, other) => {
      const [first, second] = [await connect(), await connect()];
      await second.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT');
      await first.query(one);
      await second.query(`${other}; COMMIT`).catch((error) => expect(error.code).toBe('40001'));
      await expectCurrent();
    },
  );

  test.each([
    ['other documents', `UPDATE films SET name = 'w1' WHERE id = 3; ${review('w2')}`],
    ['another link to the same row', 'INSERT INTO roles (film_id, actor_id) VALUES (1, 2)'],
    ['a column that is not searched', 'UPDATE actors SET fee = 1'],
  ])('an open transaction does not hold up %s', async (_, statement) => {
    const [first, second] = [await connect(), await connect()];
    await first.query(`BEGIN; ${LINK}`);
    expect((await start(second, statement)).hasEnded).toBe(true);
    await first.query('COMMIT');
    await expectCurrent();
  });

  test('a writer that waits for a document does not deadlock with its holder', async () => {
    const [first, second] = [await connect(), await connect()];
    await first.query(`BEGIN; UPDATE films SET name = 'w1' WHERE id = 1; ${COMMITTING}`);
    const { done } = await start(second, review('w2'));
    await first.query(`${review('w3')}; COMMIT`);
    await done;
    await expectCurrent();
  });

  test('single statements that queue for one join and one document do not deadlock', async () => {
    const [first, second, third] = [await connect(), await connect(), await connect()];
    await first.query(`BEGIN; ${LINK}; ${COMMITTING}`);
    const rename = await start(second, `UPDATE agencies SET name = 'w1' WHERE id = 1`);
    const link = await start(third, 'INSERT INTO roles (film_id, actor_id) VALUES (2, 1)');
    await first.query('COMMIT');
    await Promise.all([rename.done, link.done]);
    await expectCurrent();
  });

  test('any three open transactions leave every document right', async () => {
    const writers = [await connect(), await connect(), await connect()];
    for (const writer of writers) await writer.query(`SET deadlock_timeout = '20ms'`);
    const steps = fc.tuple(write, fc.constantFrom('', COMMITTING)).map((parts) => parts.join('; '));
    await fc.assert(
      fc.asyncProperty(fc.array(steps, { minLength: 3, maxLength: 3 }), async (statements) => {
        await app.rows(
          `DELETE FROM films; DELETE FROM actors; DELETE FROM agencies; DELETE FROM reviews; ${SEED}`,
        );
        const started = [];
        for (const [index, writer] of writers.entries())
          started.push(await start(writer, `BEGIN; ${statements[index]}`));
        await Promise.all(
          started.map(({ done }, index) =>
            done.catch(ignoreConflict).then(() => writers[index].query('COMMIT')),
          ),
        );
        await expectCurrent();
      }),
      propertyRun({ seed: 18, numRuns: 25 }),
    );
  });
});

test('a refresh mends what was written past the triggers', async () => {
  await app.rows(`ALTER TABLE films DISABLE TRIGGER USER;
    UPDATE films SET name = 'w1'; INSERT INTO films (id) VALUES (4); DELETE FROM films WHERE id = 3;
    ALTER TABLE films ENABLE TRIGGER USER`);
  await failure(expectCurrent());
  await app.get(SearchService).refresh(Film);
  await expectCurrent();
});

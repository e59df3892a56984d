// What statements that travel together must not cost.
import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import pg from 'pg';
import { failure, issues } from '../embed/support.js';
import { pathsOf, useChain } from './chain.js';

const t = useChain({ depth: 4 });

const { sql, trigger } = t;

afterEach(async () => {
  t.sequelize.options.hooks = {};
  jest.restoreAllMocks();
  await sql('DROP FUNCTION IF EXISTS act CASCADE; DROP INDEX IF EXISTS one_name');
});

describe('a row that the database passes over', () => {
  it.each(['INSERT', 'UPDATE', 'DELETE'])('keeps a lone %s from being committed', async (event) => {
    await t.embed.insert(t.Root, { name: 'a' });
    await sql('CREATE TABLE IF NOT EXISTS traces (n int)');
    await trigger(`BEFORE ${event} ON level0`, 'INSERT INTO traces VALUES (1); RETURN NULL');
    jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
    const error = await failure(
      event === 'DELETE'
        ? t.embed.remove(t.Root, 1)
        : t.embed[event.toLowerCase()](t.Root, { id: event === 'INSERT' ? 2 : 1, name: 'b' }),
    );
    expect(error.message).toMatch(/trigger/);
    expect([await t.paths(), await t.rows('SELECT FROM traces')]).toEqual([['a'], []]);
  });

  it('is no failure, and runs no hook twice, if it already holds its values', async () => {
    await t.embed.insert(t.Root, { name: 'a' });
    const hook = jest.fn();
    t.Root.addHook('beforeUpdate', hook);
    await trigger(
      'BEFORE UPDATE ON level0',
      `IF pg_trigger_depth() = 1 THEN UPDATE level0 SET name = NEW.name; RETURN NULL; END IF; RETURN NEW`,
    );
    await t.embed.update(t.Root, { id: 1, name: 'b' });
    expect([await t.paths(), hook.mock.calls.length]).toEqual([['b'], 1]);
  });
});

describe('a statement that fails in the middle of a pipeline', () => {
  const document = {
    name: 'root',
    children: [{ name: 'a', children: [{ name: 'x' }, { name: 'x', children: [{ name: 'y' }] }] }],
  };
  beforeEach(() => sql('CREATE UNIQUE INDEX one_name ON level2 (name)'));

  it('is reported with its pointer', async () => {
    expect(issues(await failure(t.embed.insert(t.Root, document)))).toEqual([
      '/children/0/children/1/name unique_violation',
    ]);
    expect(await t.paths()).toEqual([]);
  });

  it.each([
    ['throws', () => Promise.reject(new Error('From the hook'))],
    ['queries', () => t.Root.count()],
    [
      'swallows the failure of its query',
      (_, { transaction }) => t.Root.count({ transaction }).catch(() => 0),
    ],
  ])('comes before a later hook that %s', async (_, hook) => {
    t.levels[3].addHook('beforeCreate', hook);
    expect(issues(await failure(t.embed.insert(t.Root, document)))).toEqual([
      '/children/0/children/1/name unique_violation',
    ]);
    expect(await t.paths()).toEqual([]);
  });

  it("leaves the caller's transaction usable", async () => {
    t.levels[3].addHook('beforeCreate', () => t.Root.count());
    await t.sequelize.transaction(async (transaction) => {
      await t.Root.create({ name: 'before' }, { transaction });
      await failure(t.embed.insert(t.Root, document, undefined, { transaction }));
      await t.Root.create({ name: 'after' }, { transaction });
    });
    expect(await t.paths()).toEqual(['after', 'before']);
  });
});

describe('a hook', () => {
  it('finds the rows whose statements were still in line', async () => {
    const found = [];
    t.levels[3].addHook(
      'beforeCreate',
      async (row) => void found.push((await t.levels[2].findByPk(row.parentId)).name),
    );
    await t.embed.insert(t.Root, t.document('r', 1));
    expect(found).toEqual(['r.0.0']);
  });

  it('has a query that it does not await stored with the row, or not at all', async () => {
    t.Root.addHook(
      'beforeCreate',
      (_, { transaction }) =>
        void t.sequelize.query(`INSERT INTO level0 (name) VALUES ('audit')`, { transaction }),
    );
    await t.embed.insert(t.Root, { name: 'a' });
    expect(await t.paths()).toEqual(['a', 'audit']);
    expect(await t.rows('SELECT DISTINCT xmin::text FROM level0')).toHaveLength(1);
  });

  it.each(['afterCreate', 'afterFind'])('undoes a lone row by throwing in %s', async (name) => {
    t.Root.addHook(name, () => Promise.reject(new Error('From the hook')));
    await expect(t.embed.insert(t.Root, { name: 'a' })).rejects.toThrow('From the hook');
    expect(await t.paths()).toEqual([]);
  });

  it('gets its afterCommit callback when the COMMIT went with the row', async () => {
    const callback = jest.fn();
    t.Root.addHook('beforeCreate', (_, { transaction }) => transaction.afterCommit(callback));
    expect([await t.trips(() => t.embed.insert(t.Root, { name: 'a' })), callback.mock.calls.length]).toEqual([
      1, 1,
    ]);
  });
});

describe('logging and query hooks', () => {
  it('see each statement, in order, at no further trip', async () => {
    const seen = { beforeQuery: [], afterQuery: [] };
    for (const name in seen)
      t.sequelize.addHook(name, (_, query) => void seen[name].push(query.sql ?? 'COMMIT;'));
    let trips;
    const logged = await t.statements(
      async () => (trips = await t.trips(() => t.embed.insert(t.Root, t.document('r', 2)))),
    );
    expect([trips, seen]).toEqual([3, { beforeQuery: logged, afterQuery: logged }]);
    expect(logged.filter((text) => text.startsWith('INSERT'))).toHaveLength(4);
    expect([logged[0], logged.at(-1)]).toEqual(['START TRANSACTION;', 'COMMIT;']);
  });

  it('can set a parameter for the statement that follows', async () => {
    await trigger('BEFORE INSERT ON level0', `NEW.name := current_setting('app.user'); RETURN NEW`);
    t.sequelize.addHook('beforeQuery', async (_, { sql, connection }) => {
      if (sql?.startsWith('INSERT')) await connection.query(`SET LOCAL app."user" = 'hooked'`);
    });
    await t.embed.insert(t.Root, { name: 'a' });
    expect(await t.paths()).toEqual(['hooked']);
  });

  it('keep a statement from running by throwing before it', async () => {
    t.sequelize.addHook('beforeQuery', (_, { sql }) => {
      if (sql?.startsWith('INSERT INTO "level2"')) throw new Error('From the hook');
    });
    await expect(t.embed.insert(t.Root, t.document('r', 2))).rejects.toThrow('From the hook');
    expect(await t.paths()).toEqual([]);
  });

  it('cannot fail a write that is committed', async () => {
    const log = jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
    t.sequelize.addHook('afterQuery', (_, { sql }) => {
      if (sql?.startsWith('COMMIT')) throw new Error('From the hook');
    });
    expect(await t.embed.insert(t.Root, { name: 'a' }, [])).toEqual({ id: 1, name: 'a' });
    expect([await t.paths(), log.mock.calls.length]).toEqual([['a'], 1]);
  });
});

it('an edit that waited for its root sees the children that were added meanwhile', async () => {
  const stored = await t.embed.insert(t.Root, t.document('r', 1));
  const other = new pg.Client(t.directUrl);
  await other.connect();
  await other.query(`BEGIN; UPDATE level0 SET name = 'theirs';
    WITH added AS (INSERT INTO level2 (name, "parentId") SELECT 'added', id FROM level1 RETURNING id)
    INSERT INTO level3 (name, "parentId") SELECT 'beneath', id FROM added`);
  const write = t.embed.update(t.Root, stored);
  while (
    (
      await other.query(
        'SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))',
      )
    ).rowCount === 0
  );
  await other.query('COMMIT');
  await other.end();
  await write;
  expect([await t.paths(), await t.rows('SELECT name FROM level3')]).toEqual([
    pathsOf(stored),
    [{ name: 'r.0.0.0' }],
  ]);
});

import pg from 'pg';
import { DataTypes, Sequelize } from 'sequelize';
import { internals } from '../catalog/internals.js';
import { createScratchDatabase } from '../support/database.js';

let database;
const opened = [];
const connect = (options = {}) => {
  opened.push(new Sequelize(database.url, { logging: false, ...options }));
  return opened.at(-1);
};
beforeAll(async () => void (database = await createScratchDatabase()));
afterAll(async () => {
  await Promise.all(opened.map((sequelize) => sequelize.close()));
  await database.drop();
});

test("interceptClient sees Sequelize's statements and pg's, with their results and errors, until it is stopped", async () => {
  const sequelize = connect();
  const seen = [];
  const transaction = await sequelize.transaction();
  const client = internals.clientOf(transaction);
  const stop = internals.interceptClient(client, async (send) => {
    const answer = await send();
    seen.push(answer.rows[0].n);
    return answer;
  });
  expect(await sequelize.query('SELECT $1::int AS n', { transaction, bind: [1], plain: true })).toEqual({
    n: 1,
  });
  await client.query('SELECT 2 AS n');
  stop();
  await client.query('SELECT 3 AS n');
  expect([seen, client.query]).toEqual([[1, 2], pg.Client.prototype.query]);

  const stopAgain = internals.interceptClient(client, (send) => send());
  await expect(sequelize.query('SELECT 1/0', { transaction })).rejects.toThrow('division by zero');
  stopAgain();
  await transaction.rollback();
});

test('interceptSequelize comes before the statements and transactions of a model', async () => {
  const sequelize = connect();
  const Word = sequelize.define('Word', { text: DataTypes.TEXT });
  await Word.sync();
  const outer = await sequelize.transaction();
  internals.interceptSequelize(sequelize, {
    query: (options, proceed) => proceed({ ...options, transaction: options.transaction ?? outer }),
    transaction: (options, work, proceed) => proceed({ ...options, transaction: outer }, work),
  });
  await Word.create({ text: 'a' });
  await Word.findOrCreate({ where: { text: 'b' } });
  await sequelize.transaction((transaction) => Word.create({ text: 'c' }, { transaction }));
  expect(await Word.count()).toBe(3);
  await outer.rollback();
  expect(await connect().query('SELECT * FROM "Words"', { type: 'SELECT' })).toEqual([]);
});

test('prependedSearchPath is the path that Sequelize sets', async () => {
  const prepending = { dialectOptions: { prependSearchPath: true } };
  const paths = [];
  for (const options of [
    prepending,
    { ...prepending, searchPath: 'a' },
    { ...prepending, query: { searchPath: 'b' } },
  ]) {
    const lines = [];
    const sequelize = connect({ ...options, logging: (line) => lines.push(line) });
    await sequelize.query('SELECT 1');
    paths.push(internals.prependedSearchPath(sequelize));
    expect(lines.at(-1)).toContain(`SET search_path to ${paths.at(-1)};`);
  }
  expect(paths).toEqual(['DEFAULT', 'a', 'b']);
  expect(internals.prependedSearchPath(connect({ searchPath: 'a' }))).toBeUndefined();
});

test('committingClientOf gives the client only between commit() and its end', async () => {
  const sequelize = connect();
  for (const end of ['commit', 'rollback']) {
    const transaction = await sequelize.transaction();
    const client = internals.clientOf(transaction);
    const before = internals.committingClientOf(transaction);
    const ending = transaction[end]();
    const during = internals.committingClientOf(transaction);
    await ending;
    expect([before, during === client, internals.committingClientOf(transaction)]).toEqual([
      undefined,
      end === 'commit',
      undefined,
    ]);
  }
});

test("endOfSavepoint resolves at either end, and keeps callbacks for the parent's commit", async () => {
  const sequelize = connect();
  const ran = [];
  await sequelize.transaction(async (transaction) => {
    for (const end of ['commit', 'rollback']) {
      const savepoint = await sequelize.transaction({ transaction });
      const ended = internals.endOfSavepoint(savepoint);
      savepoint.afterCommit(() => void ran.push(end));
      await Promise.all([savepoint[end](), ended]);
    }
    expect(ran).toEqual([]);
  });
  expect(ran).toEqual(['commit']);
});

test('precedeQueries makes statements wait, except those sent through the function that it returns', async () => {
  const sequelize = connect();
  const transaction = await sequelize.transaction();
  const client = internals.clientOf(transaction);
  await client.query('CREATE TEMP TABLE seen (n int)');
  let next = 0;
  const direct = internals.precedeQueries(client, () => direct(`INSERT INTO seen VALUES (${++next})`));
  expect(await sequelize.query('SELECT max(n) FROM seen', { transaction, plain: true })).toEqual({ max: 1 });
  expect((await client.query('SELECT max(n) FROM seen')).rows).toEqual([{ max: 2 }]);
  await transaction.rollback();
});

test('refuseStatements lasts until it is undone', async () => {
  const sequelize = connect();
  await sequelize.transaction(async (transaction) => {
    const undo = internals.refuseStatements(transaction);
    await expect(sequelize.query('SELECT 1', { transaction })).rejects.toThrow('commit has been called');
    undo();
    expect(await sequelize.query('SELECT 1 AS n', { transaction, plain: true })).toEqual({ n: 1 });
  });
});

test('observesStatements knows of logging and of each query hook', () => {
  const hooked = (name) => connect().addHook(name, () => undefined);
  const connections = [connect(), connect({ logging() {} }), hooked('beforeQuery'), hooked('afterQuery')];
  expect(connections.map(internals.observesStatements)).toEqual([false, true, true, true]);
});

test("announceCommit reaches the listeners that Sequelize's own COMMIT does", async () => {
  const sequelize = connect();
  const heard = [];
  internals.afterStatement(sequelize, (_, command, transaction) => heard.push([command, transaction]));
  const transaction = await sequelize.transaction();
  await transaction.commit();
  internals.announceCommit(sequelize, transaction);
  expect(heard.slice(-2).map(([command, given]) => [command, given === transaction])).toEqual([
    ['COMMIT', true],
    ['COMMIT', true],
  ]);
});

import { readFileSync } from 'node:fs';
import { startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';
import { throughHttp, throughSequelize } from './drivers.js';
import { declareHabit, trace } from './habit.js';
import { habits } from './table/habits.js';

const actions = ['create', 'update', 'destroy', 'restore'];

const differences = readFileSync(new URL('../../docs/sequelize.md', import.meta.url), 'utf8');

let database;
beforeAll(async () => {
  database = await createScratchDatabase();
  // A hook that waits for its own write's lock fails its test, and does not hold up the others.
  await runOnce(
    database.url,
    `ALTER DATABASE ${new URL(database.url).pathname.slice(1)} SET lock_timeout = '2s'`,
  );
});
afterAll(() => database.drop());

/** Moments of the test's own time, and random keys, differ from one run to the next. */
function steady(value) {
  const isRecent = (moment) => Math.abs(Date.now() - Date.parse(moment)) < 600_000;
  const text = JSON.stringify(value)
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)/g, (moment) => (isRecent(moment) ? 'now' : moment))
    .replace(/[\da-f]{8}-[\da-f]{4}-[14][\da-f]{3}-[\da-f]{4}-[\da-f]{12}/g, 'uuid');
  return JSON.parse(text);
}

async function storedRows(app) {
  const tables = await app.rows(
    `SELECT format('%I.%I', schemaname, tablename) AS name FROM pg_tables
     WHERE schemaname NOT IN ('pg_catalog', 'information_schema') ORDER BY 1`,
  );
  const selects = tables.map(({ name }) => `SELECT '${name}' AS "table", to_jsonb(t) AS row FROM ${name} t`);
  return app.rows(`SELECT * FROM (${selects.join(' UNION ALL ')}) stored ORDER BY "table", row -> 'id', row`);
}

/** For each step: its refusal, what the hooks saw, the stored rows, and the JSON of a read. */
async function transcript(app, habit, driver) {
  await app.reset();
  await app.rows(`INSERT INTO "Boxes" DEFAULT VALUES; ${habit.rows ?? ''}`);
  const entries = [];
  for (const step of habit.steps) {
    const action = actions.find((name) => name in step);
    trace.length = 0;
    const refusal = await driver.take(action, structuredClone(step[action]), step.plain);
    const refused =
      refusal && (refusal.some((message) => message.includes(step.refused)) ? step.refused : refusal);
    const noted = [...trace];
    entries.push(
      steady({ action, refused, noted, stored: await storedRows(app), json: await driver.read() }),
    );
    // A refused insert may or may not have drawn a key.
    if (refusal) await rewindKeys(app);
  }
  return entries;
}

async function rewindKeys(app) {
  const keyed = await app.rows(
    `SELECT format('%I.%I', table_schema, table_name) AS name FROM information_schema.columns
     WHERE column_name = 'id' AND column_default LIKE 'nextval%'`,
  );
  for (const { name } of keyed)
    await app.rows(
      `SELECT setval(pg_get_serial_sequence('${name}', 'id'), coalesce(max(id), 0) + 1, false) FROM ${name}`,
    );
}

describe.each(habits)('$name', (habit) => {
  let app, models;

  beforeAll(async () => {
    await runOnce(
      database.url,
      `DROP SCHEMA IF EXISTS public, side CASCADE; CREATE SCHEMA public; CREATE SCHEMA side; ${habit.before ?? ''}`,
    );
    const declared = declareHabit(habit);
    models = declared.models;
    const { controllers } = declared;
    app = await startApp({
      entities: Object.values(models),
      controllers,
      url: database.url,
      sequelize: habit.connection,
    });
    await app.app.listen(0, '127.0.0.1');
    if (habit.sql) await app.rows(habit.sql);
    habit.afterBoot?.(models);
  });
  afterAll(() => app?.close());

  test.each([
    ['as a root', false],
    ['nested', true],
  ])('%s, it does what it does in Sequelize, or what the manual says instead', async (_place, isNested) => {
    const ours = throughHttp(app.app.getHttpServer(), habit, isNested);
    const expected = await transcript(app, habit, throughSequelize(models, habit, isNested));
    expect(expected.map(({ refused }) => refused)).toEqual(habit.steps.map(({ refused }) => refused));
    const actual = await transcript(app, habit, ours);
    const { parts = [], words = '' } = habit.differs ?? {};
    const without = (entries) =>
      entries.map((entry) => ({ ...entry, ...Object.fromEntries(parts.map((part) => [part])) }));
    expect(without(actual)).toEqual(without(expected));
    for (const part of parts)
      expect(actual.map((entry) => entry[part])).not.toEqual(expected.map((entry) => entry[part]));
    expect(differences).toContain(words);

    for (const name of habit.hides ?? []) {
      expect(JSON.stringify(expected.map(({ json }) => json))).not.toContain(`"${name}"`);
      expect(await ours.statusOf({ filter: { name: { null: false } }, sort: ['name'] })).toBe(200);
      expect(await ours.statusOf({ filter: { [name]: { null: false } } })).toBe(400);
      expect(await ours.statusOf({ sort: [name] })).toBe(400);
    }
  });
});

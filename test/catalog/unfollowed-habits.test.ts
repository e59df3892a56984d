import { createRequire } from 'node:module';
import { EmbedService, QueryService, View } from 'nestjs-sequelize-resources';
import { ConnectionError, literal } from 'sequelize';
import { Column, DataType, Model, Sequelize, Table } from 'sequelize-typescript';
import { describeConnection } from '../../libs/resources/src/catalog/describe-connection.js';
import { unfollowedHabits } from '../../libs/resources/src/catalog/unfollowed-habits.js';
import { failure, startApp } from '../support/app.js';
import { useWarnings } from '../support/warnings.js';

const { hooks: hookTypes } = createRequire(import.meta.url)('sequelize/lib/hooks');
const warnings = useWarnings();

function noteWith(options = {}, Base = Model) {
  @Table({ paranoid: true, ...options })
  class Note extends Base {
    @Column({ type: DataType.TEXT, validate: { len: [1, 9] } }) declare text;
  }
  return Note;
}

/** Boots with the strictest check, which advice must not fail, and then does all that can be done to a row. */
async function bootAndUse(Note, { entities = [], check = 'error', ...options } = {}) {
  const app = await startApp({ entities: [Note, ...entities], resources: { check }, ...options });
  try {
    const [embed, query] = [app.get(EmbedService), app.get(QueryService)];
    const { id } = await embed.insert(Note, { text: 'first' });
    await embed.update(Note, { id, text: 'second' });
    await embed.upsert(Note, { id, text: 'third' });
    await failure(embed.update(Note, { id, text: 'far too long' }));
    await embed.remove(Note, id);
    await embed.restore(Note, id);
    expect([await query.count(Note), (await query.findOne(Note, id)).text]).toEqual([1, 'third']);
    expect(await query.find(Note)).toHaveLength(1);
  } finally {
    await app.close();
  }
}

test("each of Sequelize's hooks on rows either runs or is listed", async () => {
  const names = Object.keys(hookTypes).filter(
    (name) => !hookTypes[name].noModel && !/Sync|Associate|Query/.test(name),
  );
  const ran = new Set();
  await bootAndUse(
    noteWith({ hooks: Object.fromEntries(names.map((name) => [name, () => void ran.add(name)])) }),
  );

  const listed = warnings.map(
    (text) => /^Note: The (\w+) hook does not run\. .* do it in \w+ too/.exec(text)?.[1],
  );
  expect(listed).toContain('beforeBulkUpdate');
  expect([...ran, ...listed].sort()).toEqual(names.sort());
});

test.each([
  ['override', (Base) => Base.prototype, 'save update restore validate'],
  [
    'static override',
    (Base) => Base,
    'build create bulkCreate findOrCreate update upsert destroy restore findAll findOne findByPk findAndCountAll count',
  ],
])('each %s, inherited too, is either called or listed', async (kind, holderOf, names) => {
  class Base extends Model {}
  const called = new Set();
  for (const name of names.split(' ')) {
    const inherited = holderOf(Base)[name];
    holderOf(Base)[name] = function (...args) {
      called.add(name);
      return inherited.apply(this, args);
    };
  }
  await bootAndUse(noteWith({}, Base));

  const listed = warnings.map(
    (text) => new RegExp(`^Note: The ${kind} of (\\w+)\\(\\) is not called. Move`).exec(text)?.[1],
  );
  expect([...called, ...listed].sort()).toEqual(names.split(' ').sort());
});

test.each([
  ['`omitNull` is not used', { omitNull: true }],
  ['`omitNull` is not used', {}, { omitNull: true }],
  ['`rejectOnEmpty` is not used', { rejectOnEmpty: true }],
  ["The connection's `retry` is not used", {}, { retry: { match: [ConnectionError] } }],
  ['"loud" of getterMethods', { getterMethods: { loud: () => 'A' } }],
  ['"draft" of getterMethods or setterMethods', { setterMethods: { draft() {} } }],
  ["The default scope's `offset` is not used", { defaultScope: { offset: 1 } }],
  ["The default scope's `paranoid` is not used", { defaultScope: { paranoid: false } }],
  [
    "An alias or expression in the default scope's",
    { defaultScope: { attributes: { include: [[literal('1'), 'one']] } } },
  ],
  [
    "An expression in the default scope's `order`",
    { defaultScope: { order: [[literal('length(text)'), 'ASC']] } },
  ],
])('%s', async (advice, options, sequelize = {}) => {
  await bootAndUse(noteWith(options), { sequelize });
  expect(warnings).toEqual([expect.stringContaining(`Note: ${advice}`)]);
});

test('an override of set(), and one of the connection', async () => {
  class Base extends Model {
    set(...args) {
      return super.set(...args);
    }
  }
  class Logged extends Sequelize {
    query(...args) {
      return super.query(...args);
    }
  }
  const sequelize = new Logged({ dialect: 'postgres', models: [noteWith({}, Base)] });
  expect(
    unfollowedHabits(describeConnection('default', sequelize, Object.values(sequelize.models), {})),
  ).toEqual([
    expect.stringContaining('Note: The override of set() is not given every value'),
    expect.stringContaining("Note: The connection's override of query()"),
  ]);
});

test('a hook of the connection is listed once, under either check, and only under one', async () => {
  const boot = (check) => {
    @Table
    class Tag extends Model {}
    return bootAndUse(noteWith(), { entities: [Tag], check, sequelize: { hooks: { afterBulkCreate() {} } } });
  };
  await boot('warn');
  expect(warnings.splice(0)).toEqual([expect.stringMatching(/^Note, Tag: The afterBulkCreate hook/)]);

  const app = await startApp({ entities: [noteWith({ omitNull: true })] });
  await app.close();
  expect(warnings).toEqual([]);
});

test('an ordinary model and a view get no advice', async () => {
  @View({ sql: 'SELECT id FROM "Notes"' })
  @Table({ timestamps: false })
  class Listing extends Model {}
  const defaultScope = {
    where: { id: 1 },
    order: [['text', 'DESC']],
    attributes: { exclude: ['updatedAt'] },
  };
  await bootAndUse(noteWith({ defaultScope }), { entities: [Listing] });
  expect(warnings).toEqual([]);
});

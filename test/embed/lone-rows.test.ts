// A lone row is written without a transaction. In a caller's transaction the same call goes through the stages.
import { Controller } from '@nestjs/common';
import fc from 'fast-check';
import { CrudController, Embedded, EmbedService, Field, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { failure } from '../support/app.js';
import { propertyRun } from '../support/property.js';
import { useCountedApp } from '../support/trips.js';

const policy = {
  scope: ({ tenant }, action) =>
    action === 'delete'
      ? { tenant, done: true }
      : { tenant, ...(action === 'update' && { size: { lt: 8 } }) },
  assign: ({ tenant }) => ({ tenant }),
};

function define(name, options, { hasParts = false } = {}) {
  @Table({ tableName: `${name}_kinds`, modelName: `${name}Kind`, timestamps: false })
  class Kind extends Model {}

  @Table({ tableName: `${name}_parts`, modelName: `${name}Part`, timestamps: false })
  class Part extends Model {}

  @Resource({ policy })
  @Table({ tableName: name, modelName: name, timestamps: false, ...options })
  class Thing extends Model {
    @Column({ type: DataType.INTEGER, allowNull: false }) declare tenant;
    @Column({ type: DataType.STRING(5), unique: true, validate: { notEmpty: true } }) declare code;
    @Column({ type: DataType.INTEGER, allowNull: false, defaultValue: 1, validate: { min: 0 } }) declare size;
    @Field({ as: 'cost' }) @Column(DataType.DECIMAL(6, 2)) declare price;
    @Column(DataType.DECIMAL) declare ratio;
    @Column(DataType.BOOLEAN) declare done;
    @Column(DataType.DATE) declare due;
    @Column(DataType.ENUM('a', 'b')) declare grade;
    @Column(DataType.JSONB) declare extra;
    @Field({ writeOnly: true }) @Column(DataType.TEXT) declare pin;
    @Field({ writeTags: ['admin'] }) @Column(DataType.TEXT) declare note;
    @Field({ hidden: true }) @Column(DataType.TEXT) declare secret;
    @BelongsTo(() => Kind, 'kindId') declare kind;
  }
  if (hasParts) {
    HasMany(() => Part, 'thingId')(Thing.prototype, 'parts');
    Embedded()(Thing.prototype, 'parts');
  }
  return Thing;
}

const models = {
  plain: define('plain', {}),
  stamped: define('stamped', { timestamps: true, version: true }, { hasParts: true }),
  binned: define('binned', {
    timestamps: true,
    version: true,
    paranoid: true,
    defaultScope: { where: { grade: 'a' } },
  }),
};

@Controller('things')
class Things extends CrudController(models.stamped) {}

const t = useCountedApp({
  entities: Object.values(models),
  controllers: [Things],
  keepRows: true,
  resources: { context: () => ({ tenant: 1 }), limits: { responseBytes: 2000 } },
});

async function fill(name) {
  const { rawAttributes } = models[name];
  const stamps =
    'createdAt' in rawAttributes ? [', "createdAt", "updatedAt"', `, '2020-01-01', '2020-01-01'`] : ['', ''];
  await t.rows(`DELETE FROM ${name}; DELETE FROM ${name}_kinds; INSERT INTO ${name}_kinds VALUES (1);
    SELECT setval('${name}_id_seq', 10);
    INSERT INTO ${name} (id, tenant, code, size, price, ratio, done, due, grade, pin, note${stamps[0]}) VALUES
      (1, 1, 'one', 1, 1.5, 1.0, true, '2020-01-01 00:00:00.000500Z', 'a', '12', 'n'${stamps[1]}),
      (2, 1, 'two', 9, NULL, NULL, false, '2020-01-01Z', 'b', NULL, NULL${stamps[1]}),
      (3, 2, NULL, 1, NULL, NULL, true, NULL, 'a', NULL, NULL${stamps[1]})`);
}

const some = (...values) => fc.constantFrom(...values);
const choices = {
  tenant: some(1, 2),
  code: some('one', 'two', 'new', 'one      ', '', 'too long', null, 7),
  size: some(1, 2, '3', 9, -1, null, 'many', { increment: 1 }),
  cost: some('1.5', '1.504', 2, null, '99999'),
  ratio: some('1.00', '2'),
  done: some(true, false, 'true', null),
  due: some('2020-01-01T00:00:00Z', '2021-01-01T00:00:00Z', null, 'soon'),
  grade: some('a', 'b', 'c'),
  extra: some({ a: 1 }, 'x'.repeat(3000)),
  pin: some('12', '34'),
  note: some('n', 'other'),
  secret: some('x'),
  kindId: some(1, 2, null),
  version: some(0, 1),
  createdAt: some('2019-01-01T00:00:00Z'),
  unknown: some(1),
};
const documents = fc
  .subarray(Object.keys(choices), { maxLength: 3 })
  .chain((names) => fc.record(Object.fromEntries(names.map((name) => [name, choices[name]]))));
const calls = fc.record({
  method: some('insert', 'update', 'update', 'remove'),
  id: some(1, 1, 1, 2, 3, 4),
  document: documents,
  options: some(
    {},
    { context: { tenant: 1 } },
    { context: { tenant: 1, tags: ['admin'] } },
    { context: { tenant: 2 } },
  ),
  reload: some(true, true, false),
});

const steady = (value) =>
  JSON.parse(
    JSON.stringify(value ?? null).replace(/20(2[2-9]|[3-9]\d)-\d\d-\d\dT[\d:.]+(Z|\+00:00)/g, 'now'),
  );

test.each(Object.keys(models))(
  '%s: the stored rows, the result and the error are those of the stages',
  async (name) => {
    let inOneTrip = 0;
    const run = async ({ method, id, document, options, reload }, transaction?) => {
      const embed = t.get(EmbedService);
      const all = { ...options, transaction };
      if (method === 'remove') return embed.remove(models[name], id, all);
      return embed[method](models[name], method === 'update' ? { ...document, id } : document, {
        ...all,
        reload,
      });
    };
    const outcome = async (call) => {
      await fill(name);
      let answer;
      const trips = await t.trips(async () => {
        answer = await call().then(
          (result) => ({ result }),
          ({ code, errors, message }) => ({ code, errors, message }),
        );
      });
      const stored = await t.rows(`SELECT to_json(t)::text AS row FROM ${name} t ORDER BY id`);
      return { trips, seen: steady({ answer, stored }) };
    };
    await fc.assert(
      fc.asyncProperty(calls, async (call) => {
        const alone = await outcome(() => run(call));
        const staged = await outcome(() => t.sequelize.transaction((transaction) => run(call, transaction)));
        expect(alone.seen).toEqual(staged.seen);
        if (alone.trips === 1 && call.method !== 'insert' && !alone.seen.answer.code) inOneTrip++;
      }),
      propertyRun({ seed: 26, numRuns: 150 }),
    );
    expect(inOneTrip).toBeGreaterThan(2);
  },
);

describe('a lone row', () => {
  const context = { tenant: 1 };
  const sizes = async (name) =>
    (await t.rows(`SELECT size FROM ${name} ORDER BY id`)).map(({ size }) => size);
  beforeEach(() => Promise.all(Object.keys(models).map(fill)));

  test('takes one round trip to insert, update or delete', async () => {
    const embed = t.get(EmbedService);
    for (const name of ['plain', 'binned']) {
      const model = models[name];
      expect(await t.trips(() => embed.insert(model, { size: 5 }, { context }))).toBe(1);
      expect(await t.trips(() => embed.update(model, { id: 1, size: 2 }, { context }))).toBe(1);
      expect(await t.trips(() => embed.remove(model, 1, { context }))).toBe(1);
    }
    expect([await sizes('plain'), await sizes('binned')]).toEqual([
      [9, 1, 5],
      [2, 9, 1, 5],
    ]);
  });

  test('takes one over HTTP, with its version and its parts in the answer', async () => {
    await t.rows('INSERT INTO stamped_parts ("thingId") VALUES (1)');
    const patch = (size) =>
      supertest(t.app.getHttpServer()).patch('/things/1').set('If-Match', '"0"').send({ size });
    let response;
    expect(await t.trips(async () => (response = await patch(2)))).toBe(1);
    expect(response.body).toMatchObject({ size: 2, version: 1, parts: [{ thingId: 1 }] });
    expect([(await patch(3)).status, await sizes('stamped')]).toEqual([412, [2, 9, 1]]);
  });

  test('meets a trigger that was created after the boot as the stages do', async () => {
    await t.rows(`CREATE TABLE traces (n int);
      CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO traces VALUES (1); RETURN NULL; END $$;
      CREATE TRIGGER pass BEFORE UPDATE ON plain FOR EACH ROW EXECUTE FUNCTION pass()`);
    await failure(t.get(EmbedService).update(models.plain, { id: 1, size: 2 }));
    expect(await t.rows('SELECT FROM traces')).toEqual([]);
    await t.rows('DROP FUNCTION pass CASCADE');
  });
});

import { randomBytes } from 'node:crypto';
import { Controller } from '@nestjs/common';
import { CrudController, Embedded, QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { failure, times, useEmbed } from '../embed/support.js';
import { runOnce } from '../support/database.js';

@Table({ tableName: 'docs', timestamps: false })
class Doc extends Model {
  @Column(DataType.TEXT) declare tenant;
  @Embedded() @HasMany(() => Line, 'docId') declare lines;
}

@Table({ tableName: 'lines', timestamps: false })
class Line extends Model {
  @Column(DataType.TEXT) declare tenant;
}

@Controller('docs')
class Docs extends CrudController(Doc) {}

const role = `resources "test" ${randomBytes(6).toString('hex')}`;
const quotedRole = `"${role.replaceAll('"', '""')}"`;

// With one connection, whatever a call left behind would be found by the next statement.
const t = useEmbed([Doc], {
  controllers: [Docs],
  sequelize: { pool: { max: 1, acquire: 5000 } },
  resources: {
    requireContext: true,
    context: ({ headers }) => ({ tenant: headers.tenant }),
    session: (context) => context.session ?? { role, settings: { 'app.tenant': context.tenant } },
  },
});

beforeAll(async () => {
  await t.sequelize.query(`CREATE ROLE ${quotedRole}; GRANT ${quotedRole} TO current_user`);
  for (const table of ['docs', 'lines']) {
    await t.sequelize.query(`
      GRANT ALL ON ${table}, ${table}_id_seq TO ${quotedRole};
      ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;
      CREATE POLICY own ON ${table} USING (tenant = current_setting('app.tenant'))`);
  }
});
afterAll(() => runOnce(process.env.DATABASE_URL, `DROP ROLE IF EXISTS ${quotedRole}`));
beforeEach(() =>
  t.rows(
    `INSERT INTO docs (tenant) VALUES ('a'), ('b'); INSERT INTO lines (tenant, "docId") VALUES ('a', 1), ('b', 1)`,
  ),
);
afterEach(() => (Doc.options.hooks = {}));

const query = () => t.get(QueryService);
const as = (tenant, transaction?) => ({ context: { tenant }, transaction });
const whoAmI = (options?) =>
  t.sequelize.query(
    `SELECT current_user <> session_user AS "hasRole", coalesce(current_setting('app.tenant', true), '') AS tenant`,
    { plain: true, ...options },
  );
const NOBODY = { hasRole: false, tenant: '' };

describe.each([
  ['by itself', (work) => work(undefined)],
  ["in the caller's transaction", (work) => t.sequelize.transaction(work)],
])('a call %s', (_, around) => {
  it('reads under row security, and leaves no role or setting behind', () =>
    around(async (transaction) => {
      expect(await query().find(Doc, { include: ['lines'] }, as('a', transaction))).toEqual([
        { id: 1, tenant: 'a', lines: [{ id: 1, tenant: 'a', docId: 1 }] },
      ]);
      expect(await query().count(Doc, {}, as("'; --", transaction))).toBe(0);
      expect(await whoAmI({ transaction })).toEqual(NOBODY);
      expect(await query().count(Doc, {}, { trusted: true, transaction })).toBe(2);
    }));

  it('writes under row security', async () => {
    await around(async (transaction) => {
      const options = as('a', transaction);
      await t.embed.insert(Doc, { tenant: 'a' }, undefined, options);
      const refusals = [
        await failure(t.embed.insert(Doc, { tenant: 'a', lines: [{ tenant: 'b' }] }, undefined, options)),
        await failure(t.embed.update(Doc, { id: 2, tenant: 'a' }, undefined, options)),
        await failure(t.embed.remove(Doc, 2, undefined, options)),
      ];
      expect(refusals.map(({ code }) => code)).toEqual(['forbidden', 'not_found', 'not_found']);
      expect(await whoAmI({ transaction })).toEqual(NOBODY);
    });
    expect(await t.table('docs', 'id', 'tenant')).toEqual([
      [1, 'a'],
      [2, 'b'],
      [3, 'a'],
    ]);
  });

  it('keeps its settings from the calls and statements beside it', () =>
    around(async (transaction) => {
      const read = async (tenant) =>
        (await query().find(Doc, {}, as(tenant, transaction))).map(({ id }) => id);
      const rounds = times(5, () => Promise.all([read('a'), whoAmI({ transaction }), read('b')]));
      expect(await Promise.all(rounds)).toEqual(times(5, () => [[1], NOBODY, [2]]));
    }));

  it.each(['beforeFind', 'afterFind', 'beforeCreate', 'afterCreate'])('holds for what %s queries', (hook) =>
    around(async (transaction) => {
      const seen = [];
      Doc.addHook(hook, async (...args) => {
        seen.push(await whoAmI(), await whoAmI({ transaction: args.at(-1).transaction }));
        seen.push(await t.sequelize.transaction((own) => whoAmI({ transaction: own })));
        seen.push(await query().count(Line, {}, { trusted: true }));
      });
      if (hook.endsWith('Find')) await query().find(Doc, {}, as('b', transaction));
      else await t.embed.insert(Doc, { tenant: 'b' }, undefined, as('b', transaction));
      expect(seen).toEqual([...times(3, () => ({ hasRole: true, tenant: 'b' })), 1]);
      expect(await whoAmI({ transaction })).toEqual(NOBODY);
    }),
  );
});

it("puts back the caller's own settings", () =>
  t.sequelize.transaction(async (transaction) => {
    await t.sequelize.query(`SET LOCAL app.tenant = 'mine'`, { transaction });
    await t.embed.insert(Doc, { tenant: 'a' }, undefined, as('a', transaction));
    await query().find(Doc, {}, as('a', transaction));
    expect(await whoAmI({ transaction })).toEqual({ hasRole: false, tenant: 'mine' });
  }));

it('never lends its role to a statement that its hook waits for', async () => {
  let [entered, beside] = [];
  Doc.addHook('afterCreate', () => (entered(), beside));
  await t.sequelize.transaction(async (transaction) => {
    beside = new Promise((resolve) => (entered = resolve)).then(() => whoAmI({ transaction }));
    const error = await failure(t.embed.insert(Doc, { tenant: 'a' }, undefined, as('a', transaction)));
    expect([error.message, await whoAmI({ transaction })]).toEqual([
      expect.stringContaining('waited too long'),
      NOBODY,
    ]);
  });
  expect(await Doc.count()).toBe(2);
});

it('holds over HTTP', async () => {
  const http = supertest(t.app.getHttpServer());
  expect((await http.get('/docs').set('tenant', 'b')).body.map(({ id }) => id)).toEqual([2]);
  expect((await http.get('/docs')).body).toEqual([]);
  await http.delete('/docs/2').set('tenant', 'a').expect(404);
  await http.post('/docs').set('tenant', 'a').send({ tenant: 'b' }).expect(403);
  expect([await Doc.count(), await whoAmI()]).toEqual([2, NOBODY]);
});

it.each([
  [{ role: 'no such role' }, /refused its role or a setting/],
  [{ settings: { nodot: 1 } }, /refused its role or a setting/],
  [{ role: 'none' }, /must be the name of a role/],
  [{ role: null }, /must be the name of a role/],
  [{ rol: 'x' }, /Did you mean "role"/],
  [{ settings: { 'app.tenant': {} } }, /must be text/],
  [Promise.resolve({}), /synchronously/],
])("a session of %j is the application's mistake", async (session, message) => {
  const options = { context: { session } };
  for (const call of [
    () => query().find(Doc, {}, options),
    () => t.embed.insert(Doc, {}, undefined, options),
  ]) {
    expect(await failure(call())).toMatchObject({
      code: 'invalid_declaration',
      message: expect.stringMatching(message),
    });
  }
});

describe('requireContext', () => {
  const calls = {
    find: (options) => query().find(Doc, {}, options),
    findOne: (options) => query().findOne(Doc, 1, {}, options),
    count: (options) => query().count(Doc, {}, options),
    paginate: (options) => query().paginate(Doc, {}, options),
    insert: (options) => t.embed.insert(Doc, {}, undefined, options),
    plan: (options) => t.embed.plan(Doc, {}, undefined, options),
    save: (options) => t.embed.save(Doc.build(), undefined, options),
    remove: (options) => t.embed.remove(Doc, 2, undefined, options),
  };

  it.each(Object.keys(calls))('refuses %s unless it has a context or is said to be trusted', async (name) => {
    for (const options of [undefined, { context: undefined }, { trusted: false }])
      expect((await failure(calls[name](options))).message).toMatch(/no context.*trusted: true/);
    expect((await failure(calls[name]({ trusted: true, context: {} }))).message).toMatch(/both/);
    expect(await Doc.count()).toBe(2);
    await calls[name]({ trusted: true });
  });
});

// Keys are drawn before their rows are inserted, unless that could give a row another key than it would get.
import { randomBytes } from 'node:crypto';
import { failure } from '../embed/support.js';
import { runOnce } from '../support/database.js';
import { edited, pathsOf, useChain } from './chain.js';

const role = `resources_${randomBytes(6).toString('hex')}`;
const t = useChain({
  depth: 4,
  resources: { session: (context) => (context.asRole ? { role } : undefined) },
});

const { sql, trigger } = t;

afterEach(async () => {
  await sql('DROP FUNCTION IF EXISTS act CASCADE');
});
afterAll(() => runOnce(process.env.DATABASE_URL, `DROP ROLE IF EXISTS ${role}`));

async function expectStored(options?) {
  const document = t.document('root', 2);
  const stored = await t.embed.insert(t.Root, document, undefined, options);
  expect([await t.paths(), pathsOf(stored)]).toEqual([pathsOf(document), pathsOf(document)]);
  const changed = edited(t, stored);
  await t.embed.update(t.Root, changed, undefined, options);
  expect(await t.paths()).toEqual(pathsOf(changed));
}

describe('keys', () => {
  it('that are GENERATED ALWAYS are drawn, and still refuse a value', async () => {
    await sql(`ALTER TABLE level1 ALTER id DROP DEFAULT; DROP SEQUENCE level1_id_seq;
      ALTER TABLE level1 ALTER id ADD GENERATED ALWAYS AS IDENTITY (START 500)`);
    await expectStored();
    expect(await t.trips(() => t.embed.insert(t.Root, t.document('other', 2)))).toBe(3);
    const error = await failure(
      t.embed.insert(t.Root, { children: [{ children: [{}] }, { id: 9, children: [{}] }] }),
    );
    expect(error.status).toBeLessThan(500);
    expect(await t.rows('SELECT FROM level1 WHERE id < 500')).toEqual([]);
  });

  it('are left to the database by a role that may not draw them', async () => {
    await sql(`CREATE ROLE ${role}; GRANT ${role} TO current_user;
      GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role}; GRANT USAGE ON level0_id_seq, level2_id_seq, level3_id_seq TO ${role}`);
    await expectStored({ context: { asRole: true } });
  });

  it('come from a default that a migration has replaced', async () => {
    await expectStored();
    await sql(
      `CREATE SEQUENCE newer START 9000; ALTER TABLE level2 ALTER id SET DEFAULT nextval('newer'); TRUNCATE level0 CASCADE`,
    );
    await expectStored();
    expect(await t.rows('SELECT FROM level2 WHERE id < 9000')).toEqual([]);
  });

  it('are not drawn by a plan, or for a root that is not there', async () => {
    const stored = await t.embed.insert(t.Root, t.document('r', 2));
    const drawn = () => t.rows('SELECT sequencename, last_value FROM pg_sequences ORDER BY 1');
    const before = await drawn();
    await t.embed.plan(t.Root, edited(t, stored));
    await failure(t.embed.update(t.Root, { ...t.document('r', 2), id: 99 }));
    expect(await drawn()).toEqual(before);
  });
});

describe('a trigger that changes keys', () => {
  it.each([0, 1, 2])('is followed at level %d, also when it is newer than the application', async (level) => {
    await trigger(`BEFORE INSERT ON level${level}`, 'NEW.id := NEW.id + 1000; RETURN NEW');
    await expectStored();
    expect(await t.rows(`SELECT FROM level${level} WHERE id < 1000`)).toEqual([]);
  });

  it("is followed when only its function's body is new", async () => {
    await trigger('BEFORE INSERT ON level1', 'RETURN NEW');
    await t.embed.remove(t.Root, (await t.embed.insert(t.Root, t.document('first', 1))).id);
    await sql(
      `CREATE OR REPLACE FUNCTION act() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.id := -NEW.id; RETURN NEW; END $$`,
    );
    await expectStored();
  });

  it('gives the key of a lone row, still in one trip', async () => {
    await trigger('BEFORE INSERT ON level0', 'NEW.id := 77; RETURN NEW');
    // The first write learns of the trigger.
    await t.embed.insert(t.Root, { name: 'first' }, []);
    await t.Root.destroy({ where: {} });
    let row;
    expect(await t.trips(async () => (row = await t.embed.insert(t.Root, { name: 'a' }, [])))).toBe(1);
    expect([row]).toEqual([{ id: 77, name: 'a' }]);
  });
});

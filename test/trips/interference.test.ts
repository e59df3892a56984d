// What a write leaves with the server, or does ahead of time, must not reach the code and the tables around it.
import { setTimeout as sleep } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { EmbedService } from 'nestjs-sequelize-resources';
import pg from 'pg';
import { BelongsTo, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { failure, table, times } from '../embed/support.js';
import { useCountedApp } from '../support/trips.js';
import { useChain } from './chain.js';

const UUID = { type: DataType.UUID, defaultValue: DataType.UUIDV4 };

describe('a write that a hook makes in the middle of another', () => {
  const policy = { scope: () => ({ name: { ne: 'secret' } }) };
  const t = useChain({ depth: 2, key: UUID, policy });
  const insert = (name) => t.embed.insert(t.Root, t.document(name, 1), undefined, { context: {} });
  beforeEach(() =>
    t.levels[1].addHook('beforeCreate', () => t.embed.insert(t.Root, { name: 'log' }, [], { trusted: true })),
  );

  it('does not let that one past its policy', async () => {
    await expect(insert('secret')).rejects.toMatchObject({ status: 403 });
    expect(await t.paths()).toEqual([]);
  });

  it('leaves that one its result', async () => {
    expect(await insert('a')).toMatchObject(t.document('a', 1));
    expect(await t.paths()).toEqual(['a', 'a/a.0', 'log']);
  });
});

describe('a COMMIT that goes with the row', () => {
  const t = useChain({ depth: 2 });
  afterEach(() => t.sql('DROP FUNCTION IF EXISTS act CASCADE'));

  it('does not fail a query that a hook sends while it is on its way', async () => {
    await t.trigger('BEFORE INSERT ON level0', `PERFORM pg_sleep(0.3) WHERE NEW.name = 'a'; RETURN NEW`);
    let late;
    t.Root.addHook('beforeCreate', () => {
      late = sleep(100).then(() => t.Root.create({ name: 'log' }, { hooks: false }));
      late.catch(() => undefined);
    });
    await t.embed.insert(t.Root, { name: 'a' });
    await late;
    expect(await t.paths()).toEqual(['a', 'log']);
  });

  it('waits for the writes that a hook began and did not await', async () => {
    let late;
    const log = (name) => t.embed.insert(t.Root, { name });
    t.Root.addHook('afterCreate', ({ name }) => {
      if (name !== 'a') return;
      late = Promise.all([log('x'), log('y')].map((first, index) => first.then(() => log(`z${index}`))));
      late.catch(() => undefined);
    });
    await t.embed.insert(t.Root, { name: 'a' });
    await late;
    expect(await t.paths()).toEqual(['a', 'x', 'y', 'z0', 'z1']);
  });
});

describe('keys that are drawn ahead', () => {
  const t = useChain({ depth: 3 });

  it('are those of the table that the search path finds', async () => {
    // Made in one transaction, as by a restore, the tables cannot be told apart by their age.
    const tables = (schema) =>
      times(
        3,
        (level) => `CREATE TABLE ${schema}.level${level} (id serial PRIMARY KEY, name text, "parentId" int)`,
      ).join(';');
    await t.sql(`CREATE SCHEMA a; CREATE SCHEMA b; ${tables('a')}; ${tables('b')}`);
    for (const schema of ['a', 'a', 'b']) {
      await t.sequelize.transaction(async (transaction) => {
        await t.sequelize.query(`SET LOCAL search_path = ${schema}`, { transaction });
        await t.embed.insert(t.Root, t.document('r', 1), undefined, { transaction });
      });
    }
    expect(await t.rows('SELECT id FROM b.level1')).toEqual([{ id: 1 }]);
  });

  it('leave a default the currval of its own row', async () => {
    await t.sql(`ALTER TABLE level1 ADD origin int DEFAULT currval('level1_id_seq')`);
    for (const name of ['a', 'b', 'c']) await t.embed.insert(t.Root, t.document(name, 2));
    expect(await t.rows('SELECT id, origin FROM level1 WHERE origin <> id')).toEqual([]);
  });
});

describe('new rows that point at each other', () => {
  @table('clubs')
  class Club extends Model {
    @Column({ ...UUID, primaryKey: true }) declare id;
    @Column(DataType.UUID) declare chairId;
    @BelongsTo(() => Member, { foreignKey: 'chairId', constraints: false }) declare chair;
    @HasMany(() => Member, 'clubId') declare members;
  }
  @table('members')
  class Member extends Model {
    @Column({ ...UUID, primaryKey: true }) declare id;
    @Column({ type: DataType.UUID, allowNull: false }) declare clubId;
  }
  const t = useCountedApp({ entities: [Club, Member] });

  it('show their after hooks the keys that are stored', async () => {
    const seen = [];
    Club.addHook('afterCreate', ({ chairId }) => void seen.push({ chairId }));
    const chair = Member.build();
    await t.get(EmbedService).insert(Club, { chair, members: [chair] }, ['members']);
    const expected = [{ chairId: chair.id }];
    expect([await t.rows('SELECT "chairId" FROM clubs'), seen]).toEqual([expected, expected]);
  });
});

describe('a statement that the server keeps', () => {
  const session = (context) => ({ settings: context?.user ? { 'app.user': context.user } : {} });
  const t = useChain({ depth: 1, resources: { session } });

  // The planner puts the value of such a function into the plan.
  beforeAll(() =>
    t.sql(`CREATE FUNCTION app_user() RETURNS text IMMUTABLE LANGUAGE sql AS $$ SELECT current_setting('app.user', true) $$;
      ALTER TABLE level0 ADD author text DEFAULT app_user()`),
  );
  const misattributed = () => t.rows('SELECT name, author FROM level0 WHERE author IS DISTINCT FROM name');

  it("does not carry one caller's settings to the next", async () => {
    for (const user of [...times(10, () => 'a'), 'b'])
      await t.embed.insert(t.Root, { name: user }, [], { context: { user } });
    expect(await misattributed()).toEqual([]);
  });

  it('does not carry what the application sets in its own transactions', async () => {
    for (const user of [...times(10, () => 'a'), 'b']) {
      await t.sequelize.transaction(async (transaction) => {
        await t.sequelize.query(`SELECT set_config('app.user', '${user}', true)`, { transaction });
        await t.embed.insert(t.Root, { name: user }, [], { transaction, trusted: true });
      });
    }
    expect(await misattributed()).toEqual([]);
  });
});

describe('a write that is refused', () => {
  const policy = { scope: (_, action) => action === 'read' || { name: { ne: 'secret' } } };
  const t = useChain({ depth: 1, policy });

  it('shows its row to no afterFind hook', async () => {
    const seen = [];
    t.Root.addHook('afterFind', (rows) => void seen.push(rows));
    const write = t.embed.insert(t.Root, { name: 'secret' }, [], { context: {} });
    await expect(write).rejects.toMatchObject({ status: 403 });
    expect([await t.paths(), seen]).toEqual([[], []]);
  });

  it('for a value that only the database can judge has run its hook once', async () => {
    await t.sql('ALTER TABLE level0 ALTER name TYPE pg_lsn USING name::pg_lsn');
    const insert = (name) => t.embed.insert(t.Root, { name });
    // The first refusal has the table described anew.
    await failure(t.embed.insert(t.Root, { id: 'none' }));
    await insert('0/1');
    await insert('0/2');
    let runs = 0;
    t.Root.addHook('beforeCreate', () => void runs++);
    await expect(insert('none')).rejects.toMatchObject({ status: 422 });
    expect(runs).toBe(1);
  });
});

describe("a parser of the application's that throws", () => {
  const t = useChain({ depth: 1 });

  it('undoes the write', async () => {
    jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
    await t.embed.insert(t.Root, { name: 'a' });
    const { getTypeParser } = pg.Client.prototype;
    const strict = (text) => (text === 'odd' ? JSON.parse(text) : text);
    jest.spyOn(pg.Client.prototype, 'getTypeParser').mockImplementation(function (oid, format) {
      return oid === pg.types.builtins.TEXT ? strict : getTypeParser.call(this, oid, format);
    });
    await failure(t.embed.insert(t.Root, { name: 'odd' }));
    jest.restoreAllMocks();
    expect(await t.paths()).toEqual(['a']);
  });
});

import { randomBytes } from 'node:crypto';
import { createView, Searchable, ViewService } from 'nestjs-sequelize-resources';
import { BelongsTo, DataType, Model, Table } from 'sequelize-typescript';
import { failure } from '../support/app.js';
import { from, itemTable, materialized, useRestarts, viewOf } from './support.js';

const db = useRestarts();

/** The materialized B reads A, which reads items. Listed readers first. */
function stack({ a = from('items'), Item = itemTable() } = {}) {
  const indexes = [{ name: 'b_amount', fields: ['amount'] }];
  return [viewOf('B', materialized(from('a')), { indexes }), viewOf('A', a), Item];
}
const DOUBLED = 'SELECT id, amount * 2 AS amount FROM items -- doubled';
const addItem = () => db.rows(`INSERT INTO items (name, amount) VALUES ('x', 5)`);

describe('at boot', () => {
  test('views are created in dependency order, and marked', async () => {
    const app = await db.boot(stack());
    expect(await app.get(ViewService).list()).toMatchObject([
      { name: 'a', entity: 'A', kind: 'view', materialized: false, state: 'current' },
      { name: 'b', entity: 'B', kind: 'view', materialized: true, populated: true, state: 'current' },
    ]);
    // The hash is of `[false,"SELECT id, amount FROM items",[]]`. Another one would rebuild every user's views.
    expect(
      await db.rows(
        `SELECT obj_description('a'::regclass) AS view, obj_description('b_pkey'::regclass) AS index`,
      ),
    ).toEqual([
      {
        view: 'nestjs-sequelize-resources:view:1:f9bdae42eff49aa51c3a69b424a5b640389aa5bf0cd0699c77320a0d204b9a37',
        index: 'nestjs-sequelize-resources:index:1',
      },
    ]);
  });

  test('a cycle names its members', async () => {
    const cycle = [
      viewOf('A', from('b')),
      viewOf('B', from('c')),
      viewOf('C', from('a')),
      viewOf('D', from('a')),
    ];
    expect((await failure(db.boot(cycle))).message).toContain('cycle: A -> B -> C -> A.');
  });

  test('dependsOn orders a view whose source is behind a function', async () => {
    await db.rows(
      `CREATE FUNCTION a_total() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN (SELECT count(*) FROM public.a); END'`,
    );
    const A = viewOf('A', from('items'));
    const B = viewOf('B', materialized('SELECT 1 AS id, a_total() AS amount', { dependsOn: () => [A] }));
    await db.boot([B, A, itemTable()]);
    expect(await db.rows('SELECT * FROM b')).toEqual([{ id: 1, amount: 0 }]);
  });

  test('synchronize: false runs no DDL, unless views.sync asks for it', async () => {
    await db.boot([itemTable()]);
    const app = await db.boot(stack(), { sequelize: { synchronize: false } });
    expect(await db.views()).toEqual({});
    expect((await app.get(ViewService).list()).map(({ state }) => state)).toEqual(['missing', 'missing']);

    await db.boot(stack(), { sequelize: { synchronize: false }, resources: { views: { sync: true } } });
    expect(Object.keys(await db.views())).toEqual(['a', 'b']);
  });

  test('a restart leaves unchanged views alone', async () => {
    await db.boot(stack());
    await addItem();
    const before = await db.views();
    await db.boot(stack());
    expect(await db.views()).toEqual(before);
    expect(await db.rows('SELECT * FROM b')).toEqual([]);
  });

  test('so does one whose foreign keys form a cycle, which makes Sequelize alter every table', async () => {
    const entities = () => {
      const Item = itemTable();
      @Table
      class Shelf extends Model {
        @BelongsTo(() => Item, 'frontId') declare front;
      }
      BelongsTo(() => Shelf, 'shelfId')(Item.prototype, 'shelf');
      return stack({ Item });
    };
    await db.boot(entities());
    const before = await db.views();
    await db.boot(entities());
    expect(await db.views()).toEqual(before);
    expect(
      await db.rows(`SELECT FROM pg_constraint WHERE contype = 'f' AND conrelid = 'items'::regclass`),
    ).toHaveLength(1);
  });

  test('views in a schema, with the longest names', async () => {
    await db.rows('CREATE SCHEMA "Reports"');
    const [first, second] = ['x', 'y'].map((last) => 'v'.repeat(62) + last);
    const entities = () => [
      viewOf(second, materialized(from(`"Reports".${first}`)), { schema: 'Reports' }),
      viewOf(first, materialized(from('items')), { schema: 'Reports' }),
      itemTable(),
    ];
    await db.boot(entities());
    const app = await db.boot(entities(), { sequelize: { sync: { alter: true } } });
    expect(await app.get(ViewService).plan()).toEqual([]);
    expect(await db.indexes(second)).toHaveLength(1);
  });
});

describe('a changed view', () => {
  test('is rebuilt with its dependants, their indexes, options, owner and grants', async () => {
    await db.boot(stack());
    await addItem();
    const [reader, owner] = ['reader', 'owner'].map((role) => `${role}_${randomBytes(6).toString('hex')}`);
    const extras = () =>
      db.rows(`SELECT relname, reloptions, relowner::regrole, ARRAY(SELECT unnest(relacl)::text ORDER BY 1) AS acl,
        ARRAY(SELECT attacl::text FROM pg_attribute WHERE attrelid = oid AND attacl IS NOT NULL) AS columns
        FROM pg_class WHERE relname IN ('a', 'b') ORDER BY 1`);
    await db.rows(`CREATE ROLE ${reader}; CREATE ROLE ${owner}`);
    try {
      await db.rows(`
        CREATE INDEX b_by_hand ON b (amount DESC); ALTER VIEW a SET (security_barrier = true);
        ALTER TABLE b OWNER TO ${owner}; GRANT SELECT ON a TO ${owner};
        GRANT SELECT ON b TO ${reader} WITH GRANT OPTION; GRANT SELECT (id) ON a TO PUBLIC;
        ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO ${reader}`);
      const [before, extrasBefore] = [await db.views(), await extras()];

      await db.boot(stack({ a: DOUBLED }));
      const after = await db.views();
      expect([after.a === before.a, after.b === before.b]).toEqual([false, false]);
      expect(await db.rows('SELECT * FROM b')).toEqual([{ id: 1, amount: 10 }]);
      expect(await db.indexes('b')).toEqual(['b_amount', 'b_by_hand', 'b_pkey']);
      expect(await extras()).toEqual(extrasBefore);
    } finally {
      await db.rows(`DROP OWNED BY ${reader}, ${owner}; DROP ROLE ${reader}, ${owner}`);
    }
  });

  test('brings back a managed dependant that this application does not declare', async () => {
    const app = await db.boot(stack());
    await addItem();
    await createView(app.sequelize.getQueryInterface(), 'c', { sql: from('b') });
    await db.boot(stack({ a: DOUBLED }));
    expect(await db.rows('SELECT * FROM c')).toEqual([{ id: 1, amount: 10 }]);
  });

  test('can change its kind, and lose a declared index', async () => {
    await db.boot(stack());
    await db.boot([
      viewOf('B', materialized(from('a'))),
      viewOf('A', materialized(from('items'))),
      itemTable(),
    ]);
    expect([await db.indexes('a'), await db.indexes('b')]).toEqual([['a_pkey'], ['b_pkey']]);
  });

  test.each([
    ['reads it', 'CREATE VIEW by_hand AS SELECT * FROM a', /not managed read it: "public"."by_hand"/],
    ['reads its dependant', 'CREATE VIEW by_hand AS SELECT * FROM b', /"by_hand"/],
    [
      'is a function',
      'CREATE FUNCTION by_hand() RETURNS bigint RETURN (SELECT count(*) FROM a)',
      /function by_hand/,
    ],
    ['has its name', 'COMMENT ON VIEW a IS NULL', /"a": A view of this name exists and is not managed/],
    ['has a newer marker', `COMMENT ON VIEW a IS 'nestjs-sequelize-resources:view:2:x'`, /newer version/],
  ])('drops nothing when something unmanaged %s', async (_, statement, message) => {
    await db.boot(stack());
    await db.rows(statement);
    const before = await db.views();
    expect((await failure(db.boot(stack({ a: DOUBLED })))).message).toMatch(message);
    expect(await db.views()).toEqual(before);
  });

  test('changes nothing when a dependant no longer fits', async () => {
    await db.boot(stack());
    const before = await db.views();
    const error = await failure(db.boot(stack({ a: 'SELECT id FROM items' })));
    expect(error.message).toMatch(/"b".*column "amount" does not exist/);
    expect(await db.views()).toEqual(before);
  });
});

describe('ViewService', () => {
  test('plan gives what sync runs, and runs nothing itself', async () => {
    await db.boot(stack());
    const before = await db.views();
    const app = await db.boot(stack({ a: DOUBLED }), { resources: { views: { sync: false } } });
    const views = app.get(ViewService);
    expect((await views.list()).map(({ state }) => state)).toEqual(['changed', 'current']);

    const plan = await views.plan();
    expect(plan.slice(0, 2)).toEqual(['DROP MATERIALIZED VIEW "public"."b"', 'DROP VIEW "public"."a"']);
    expect(await db.views()).toEqual(before);
    const sent = await app.statements(async () => expect(await views.sync()).toEqual(plan));
    expect(sent.filter((statement) => /^(DROP|CREATE|COMMENT|ANALYZE|ALTER|GRANT)/.test(statement))).toEqual(
      plan,
    );
    expect(await views.plan()).toEqual([]);
  });

  test('drop removes views and keeps tables, within the given transaction', async () => {
    const app = await db.boot(stack());
    await addItem();
    const transaction = await app.sequelize.transaction();
    await app.get(ViewService).drop({ transaction });
    await transaction.rollback();
    expect(Object.keys(await db.views())).toEqual(['a', 'b']);

    await app.get(ViewService).drop();
    expect(await db.views()).toEqual({});
    expect(await db.rows('SELECT amount FROM items')).toEqual([{ amount: 5 }]);
  });
});

describe('table sync', () => {
  const searchable = (columns?) => {
    const Item = itemTable(columns);
    Searchable({ fields: { name: 'A' } })(Item);
    return Item;
  };
  const modes = [
    ['force', []],
    ['alter', [{ id: 1, amount: 5 }]],
  ];
  const expectViewsBack = async (app, rows) => {
    expect(await db.rows('SELECT id, amount FROM items')).toEqual(rows);
    expect(await db.rows('SELECT * FROM b')).toEqual(rows);
    expect(await db.rows('SELECT FROM items_search')).toHaveLength(rows.length);
    expect(await db.indexes('b')).toEqual(['b_amount', 'b_by_hand', 'b_pkey']);
    expect(await app.get(ViewService).plan()).toEqual([]);
  };
  const firstRun = async (Item = searchable()) => {
    const app = await db.boot(stack({ Item }), { sequelize: { pool: { max: 1 } } });
    await addItem();
    await db.rows('CREATE INDEX b_by_hand ON b (amount DESC)');
    return app;
  };

  test.each(modes)('%s on a restart', async (mode, rows) => {
    await firstRun();
    const sequelize = { sync: { [mode]: true }, pool: { max: 1 } };
    await expectViewsBack(await db.boot(stack({ Item: searchable() }), { sequelize }), rows);
  });

  test.each(modes)('%s in a running application', async (mode, rows) => {
    const app = await firstRun();
    await app.sequelize.sync({ [mode]: true });
    await expectViewsBack(app, rows);
  });

  test.each(modes)('%s of one model', async (mode, rows) => {
    const Item = searchable();
    const app = await firstRun(Item);
    await Item.sync({ [mode]: true });
    await expectViewsBack(app, rows);
  });

  test('alter with only a search index in the way', async () => {
    await db.boot([searchable()]);
    await addItem();
    await db.boot([searchable({ name: DataType.TEXT })], { sequelize: { sync: { alter: true } } });
    expect(await db.rows('SELECT FROM items_search')).toHaveLength(1);
  });

  test('alter that drops a column which the old definition read', async () => {
    await db.boot(stack({ Item: searchable({ old: DataType.INTEGER }), a: from('items WHERE old = 1') }));
    await addItem();
    await db.rows('CREATE INDEX b_by_hand ON b (amount DESC)');
    const app = await db.boot(stack({ Item: searchable() }), { sequelize: { sync: { alter: true } } });
    await expectViewsBack(app, [{ id: 1, amount: 5 }]);
  });

  test('an alter that fails puts the views back', async () => {
    await firstRun();
    const entities = stack({ Item: searchable({ name: DataType.INTEGER }) });
    const error = await failure(db.boot(entities, { sequelize: { sync: { alter: true } } }));
    expect(error.message).toContain('cannot be cast');
    expect(Object.keys(await db.views())).toEqual(['a', 'b', 'items_search']);
  });

  test('force refuses to take an unmanaged dependant of a managed view with it', async () => {
    const app = await firstRun();
    await db.rows('CREATE VIEW by_hand AS SELECT * FROM a');
    expect((await failure(app.sequelize.sync({ force: true }))).message).toContain('"by_hand"');
    expect(await db.rows('SELECT * FROM by_hand')).toEqual([{ id: 1, amount: 5 }]);
  });
});

// One write can hand the place in a partial unique index from any row to any other.
import { DataType } from 'sequelize-typescript';
import { entity, failure, useTables } from './support.js';

const { BOOLEAN, INTEGER, TEXT } = DataType;
const Tariff = entity('tariffs', {
  shop: INTEGER,
  isDefault: BOOLEAN,
  state: TEXT,
  endedBy: TEXT,
  note: TEXT,
});
const t = useTables({
  entities: [Tariff],
  tables: `CREATE TABLE tariffs (id int PRIMARY KEY, shop int, "isDefault" boolean, state text, "endedBy" text, note text);
    CREATE UNIQUE INDEX ON tariffs (shop) WHERE "isDefault";
    CREATE UNIQUE INDEX ON tariffs (shop) WHERE state = 'active';
    CREATE UNIQUE INDEX ON tariffs (shop) WHERE "endedBy" IS NULL`,
});
const write = (rows) => t.embed.upsertMany(Tariff, rows, undefined, { reload: false });

beforeEach(() =>
  t.sql(
    `TRUNCATE tariffs; INSERT INTO tariffs SELECT id, 1, false, 'draft', 'x' FROM generate_series(1, 3) id`,
  ),
);

test.each([
  ['isDefault', true, false],
  ['state', 'active', 'ended'],
  ['endedBy', null, 'y'],
])('%s passes from row to row in either direction', async (name, inside, outside) => {
  for (const holder of [1, 3, 2, 1, 2, 3, 1]) {
    const values = [1, 2, 3].map((id) => (id === holder ? inside : outside));
    await write(values.map((value, index) => ({ id: index + 1, [name]: value })));
    expect((await t.stored(`SELECT "${name}" FROM tariffs ORDER BY id`)).flat()).toEqual(values);
  }
});

test('two holders are still refused, and nothing is written', async () => {
  await write([{ id: 1, isDefault: true }]);
  const rows = [1, 2, 3].map((id) => ({ id, isDefault: id > 1 }));
  expect(await failure(write(rows))).toMatchObject({ code: 'unique_violation' });
  expect(await t.stored('SELECT id FROM tariffs WHERE "isDefault"')).toEqual([[1]]);
});

test('rows that do not compete share one statement', async () => {
  await write([{ id: 1, isDefault: true }]);
  const rows = [1, 2, 3].map((id) => ({ id, note: `${id}`, state: 'ended' }));
  expect(await t.writes(() => write(rows))).toHaveLength(1);
});

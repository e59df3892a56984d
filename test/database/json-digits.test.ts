// An edit of a JSON value leaves the numbers beside it as they are stored, whatever JavaScript makes of them.
import { DataType } from 'sequelize-typescript';
import { entity, useTables } from './support.js';

const { ARRAY, JSON: JSON_TEXT, JSONB, TEXT } = DataType;
const stamp = (row) => {
  if (row.changed('note')) row.binary = { ...row.binary, stamped: true };
};
const Probe = entity(
  'probes',
  { note: TEXT, binary: JSONB, plain: JSON_TEXT, list: ARRAY(JSONB) },
  { hooks: { beforeUpdate: stamp } },
);
const t = useTables({
  served: [Probe],
  tables: 'CREATE TABLE probes (id int PRIMARY KEY, note text, "binary" jsonb, plain json, list jsonb[])',
});

const LONG = '0.12345678901234567890123';
const store = (text) =>
  t.sql(
    `TRUNCATE probes; INSERT INTO probes SELECT id, '', '${text}', '${text}', ARRAY['${text}', NULL]::jsonb[] FROM generate_series(1, 2) id`,
  );
const holds = (expression, text) =>
  t.stored(
    `SELECT ${expression}::jsonb::text = $1::jsonb::text FROM probes WHERE id = 1`.replace('$1', `'${text}'`),
  );

async function edit(change) {
  const { body } = await t.http('get', '/probes/1');
  for (const value of [body.binary, body.plain, body.list[0]]) change(value);
  await t.http('put', '/probes/1', body).expect(200);
}

async function expectEverywhere(text) {
  for (const column of ['"binary"', 'plain', 'list[1]'])
    expect([column, await holds(column, text)]).toEqual([column, [[true]]]);
  expect(await t.stored('SELECT list[2] IS NULL FROM probes')).toEqual([[true], [true]]);
}

test.each([LONG, '1.000000000000000001', '-0.10000000000000001', '1.10', '1e-400', '1e400'])(
  '%s survives an edit beside it',
  async (number) => {
    await store(`{"deep": [{"n": ${number}}], "text": "a \\"1.10\\"", "seen": 0}`);
    await edit((value) => (value.seen = 1));
    await expectEverywhere(`{"deep": [{"n": ${number}}], "text": "a \\"1.10\\"", "seen": 1}`);
  },
);

test('a long number keeps its digits where it moves, and an edited one is stored as sent', async () => {
  await store(`{"a": [${LONG}, 2.50], "b": ${LONG}}`);
  await edit((value) => Object.assign(value, { a: [7, ...value.a], b: 0.5 }));
  await expectEverywhere(`{"a": [7, ${LONG}, 2.5], "b": 0.5}`);
});

test('each row of a batch keeps its own digits under the edit of a hook', async () => {
  await store(`{"n": ${LONG}}`);
  await t.sql(`UPDATE probes SET "binary" = '{"n": ${LONG}9}' WHERE id = 2`);
  await t.embed.updateMany(Probe, { id: [1, 2] }, { note: 'read' });
  expect(await t.stored('SELECT "binary"::text FROM probes ORDER BY id')).toEqual([
    [`{"n": ${LONG}, "stamped": true}`],
    [`{"n": ${LONG}9, "stamped": true}`],
  ]);
});

import { DataType } from 'sequelize-typescript';
import { literal } from 'sequelize';
import supertest from 'supertest';
import { Department, Order, Tag } from '../embed/orders.js';
import { EmbedService } from 'nestjs-sequelize-resources';
import { useCountedApp } from '../support/trips.js';
import { edited, pathsOf, useChain } from './chain.js';

/** Inserts a document and then edits it, and gives the round trips of each. */
async function insertAndEdit(t, width, options?) {
  const document = t.document('root', width);
  let stored;
  const insert = await t.trips(
    async () => (stored = await t.embed.insert(t.Root, document, undefined, options)),
  );
  expect([await t.paths(), pathsOf(stored)]).toEqual([pathsOf(document), pathsOf(document)]);

  const changed = edited(t, stored);
  const edit = await t.trips(
    async () => (stored = await t.embed.update(t.Root, changed, undefined, options)),
  );
  expect([await t.paths(), pathsOf(stored)]).toEqual([pathsOf(changed), pathsOf(changed)]);
  return [insert, edit];
}

describe.each([
  ['serial keys', 3, undefined, undefined],
  ['serial keys', 6, undefined, undefined],
  ['serial keys and logging on', 3, undefined, undefined, { logging() {} }],
  [
    'identity keys',
    4,
    { type: DataType.BIGINT, autoIncrement: true, autoIncrementIdentity: true },
    undefined,
  ],
  ["the database's UUIDs", 4, { type: DataType.UUID }, 'gen_random_uuid()'],
])('with %s, %d levels deep', (_, depth, key, keyDefault, sequelize = {}) => {
  const t = useChain({ depth, key, keyDefault, sequelize });

  it.each([2, 4])('a document with %d children a row takes three trips', async (width) => {
    expect(await insertAndEdit(t, width)).toEqual([3, 3]);
  });

  it('hooks and validators add none, and see the key of their parent', async () => {
    const parents = [];
    for (const model of t.levels.slice(1))
      for (const hook of ['beforeValidate', 'beforeCreate'])
        model.addHook(hook, (row) => void parents.push(row.get('parentId')));
    expect(await insertAndEdit(t, 2)).toEqual([3, 3]);
    expect([parents.length > 0, parents.includes(undefined)]).toEqual([true, false]);
  });

  it('one row is inserted in one trip, updated in one, and deleted in two', async () => {
    let row;
    expect(await t.trips(async () => (row = await t.embed.insert(t.Root, { name: 'a' })))).toBe(1);
    expect([row]).toEqual(
      (await t.rows('SELECT * FROM level0')).map((stored) => ({ ...stored, children: [] })),
    );
    expect(await t.trips(() => t.embed.update(t.Root, { id: row.id, name: 'b' }))).toBe(1);
    expect(await t.paths()).toEqual(['b']);
    expect(await t.trips(() => t.embed.remove(t.Root, row.id))).toBe(2);
    expect(await t.paths()).toEqual([]);
  });

  it('a whole document is deleted in three', async () => {
    const { id } = await t.embed.insert(t.Root, t.document('root', 2));
    expect([await t.trips(() => t.embed.remove(t.Root, id)), await t.paths()]).toEqual([3, []]);
  });

  it('the trips are the same over HTTP', async () => {
    const http = () => supertest(t.app.getHttpServer());
    let body;
    const send = (request, status) => t.trips(async () => ({ body } = await request.expect(status)));
    expect(await send(http().post('/rows').send({ name: 'a' }), 201)).toBe(1);
    expect(await send(http().patch(`/rows/${body.id}`).send({ name: 'b' }), 200)).toBe(1);
    expect(await send(http().post('/rows').send(t.document('root', 2)), 201)).toBe(3);
    const changed = edited(t, body);
    expect(await send(http().put(`/rows/${body.id}`).send(changed), 200)).toBe(3);
    expect(await t.paths()).toEqual(['b', ...pathsOf(changed)]);
  });
});

describe.each([DataType.UUIDV4, literal('gen_random_uuid()')])("with the model's UUIDs", (defaultValue) => {
  const t = useChain({ depth: 4, key: { type: DataType.UUID, defaultValue } });

  it('an insert waits for no key', async () => {
    expect(await insertAndEdit(t, 2)).toEqual([2, 3]);
  });
});

describe('under a policy and session settings', () => {
  const policy = { scope: () => ({ name: { ne: 'secret' } }) };
  const t = useChain({ depth: 4, resources: { session: () => ({ settings: { 'app.user': 'a' } }) }, policy });

  it('the trips are the same', async () => {
    const options = { context: {} };
    expect(await insertAndEdit(t, 2, options)).toEqual([3, 3]);
    let row;
    expect(await t.trips(async () => (row = await t.embed.insert(t.Root, { name: 'a' }, [], options)))).toBe(
      1,
    );
    expect(await t.trips(() => t.embed.update(t.Root, { ...row, name: 'b' }, [], options))).toBe(1);
  });

  it('one row that ends up outside the policy is not committed', async () => {
    const write = (method, values) => t.embed[method](t.Root, values, [], { context: {} });
    await expect(write('insert', { name: 'secret' })).rejects.toMatchObject({ status: 403 });
    const { id } = await write('insert', { name: 'a' });
    await expect(write('update', { id, name: 'secret' })).rejects.toMatchObject({ status: 403 });
    expect(await t.paths()).toEqual(['a']);
  });
});

describe('an order with every kind of relation', () => {
  const t = useCountedApp({ entities: [Order] });

  it('takes three trips', async () => {
    const embed = t.get(EmbedService);
    await Tag.bulkCreate([{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
    await Department.create({ name: 'd' });
    const item = (quantity) => ({ quantity, department: { id: 1 }, notes: [{ text: `n${quantity}` }] });
    const values = { address: { city: 'x' }, tags: [{ id: 1 }, { id: 2 }], items: [item(1), item(2)] };
    let order;
    expect(await t.trips(async () => (order = await embed.insert(Order, values)))).toBe(3);

    const edit = {
      id: order.id,
      address: { city: 'y' },
      tags: [{ id: 2 }, { id: 3 }],
      items: [order.items[1], item(3)],
    };
    expect(await t.trips(() => embed.update(Order, edit))).toBe(3);
    expect(
      await t.rows(`SELECT
        ARRAY(SELECT quantity || text FROM items JOIN notes ON "itemId" = items.id ORDER BY 1) AS items,
        ARRAY(SELECT "tagId" FROM order_tags ORDER BY 1) AS tags, (SELECT city FROM addresses)`),
    ).toEqual([{ items: ['2n2', '3n3'], tags: [2, 3], city: 'y' }]);
  });
});

import { mkInclude, ResourceError } from 'nestjs-sequelize-resources';
import { Department, Item, Order, Payment, Tag } from './orders.js';
import { failure, issues, useEmbed } from './support.js';

const t = useEmbed([Order]);
const items = () => t.table('items', 'id', 'orderId', 'quantity', 'departmentId');
const twoItems = () =>
  t.embed.insert(Order, { note: 'a', items: [{ quantity: 1, notes: [{ text: 'n' }] }, { quantity: 2 }] });

it('tells the story of an order', async () => {
  const deep = ['items.department'];
  let order = await t.embed.insert(Order, { items: [{ quantity: 1, department: { name: 'Tools' } }] }, deep);
  expect(order.items).toMatchObject([{ id: 1, quantity: 1, department: { id: 1, name: 'Tools' } }]);

  order.items[0].quantity = 2;
  order.items[0].department = { name: 'Garden' };
  order = await t.embed.update(Order, order, deep);
  expect(await items()).toEqual([[1, 1, 2, 2]]);

  order.items.push({ quantity: 5, department: { id: 1 } });
  order = await t.embed.update(Order, order, ['items'], { reload: { include: deep } });
  expect(order.items.map((item) => item.department.name)).toEqual(['Garden', 'Tools']);

  order.items.shift();
  order.items[0].department = { id: 2 };
  await t.embed.update(Order, order, ['items']);
  expect(await items()).toEqual([[2, 1, 5, 2]]);
  expect(await t.table('departments', 'id', 'name')).toEqual([
    [1, 'Tools'],
    [2, 'Garden'],
  ]);
});

describe('include', () => {
  it.each([
    ['paths', () => ['items.department']],
    [
      'association objects',
      () => [{ association: Order.associations.items, include: [{ association: 'department' }] }],
    ],
    ['model and as', () => [{ model: Item, as: 'items', include: [Department] }]],
    ['mkInclude', () => [mkInclude(Order.associations.items, mkInclude(Item.associations.department))]],
  ])('takes %s', async (_, include) => {
    await t.embed.insert(Order, { items: [{ quantity: 1, department: { name: 'x' } }] }, include());
    expect(await items()).toEqual([[1, 1, 1, 1]]);
  });

  it('suggests the relation that a misspelt path meant', async () => {
    const error = await failure(t.embed.insert(Order, {}, ['items.departmnet']));
    expect(error.message).toBe('Item: Unknown relation "departmnet". Did you mean "department"?');
  });

  it('refuses options before other options, since a transaction would be lost', async () => {
    expect((await failure(t.embed.insert(Order, {}, { reload: false }, {}))).message).toMatch(
      /last argument/,
    );
  });

  it('refuses a misspelt option, since the call would run as trusted', async () => {
    expect((await failure(t.embed.insert(Order, {}, undefined, { contxt: {} }))).message).toMatch(
      /Did you mean "context"/,
    );
  });

  it('refuses a changed list outside it, and accepts one that repeats what is stored', async () => {
    await twoItems();
    await Payment.create({ orderId: 1, amount: 5 });
    await t.embed.update(Order, { id: 1, note: 'b', payments: [{ id: 1, amount: '5.00' }] });
    for (const payments of [[], [{ id: 1, amount: 6 }], [{ id: 1 }, { amount: 1 }]]) {
      expect(issues(await failure(t.embed.update(Order, { id: 1, note: 'c', payments })))).toEqual([
        '/payments not_writable',
      ]);
    }
    expect(await t.table('orders', 'note')).toEqual([['b']]);
    expect(await t.table('payments', 'amount')).toEqual([['5.00']]);
  });
});

describe('reload', () => {
  const values = { items: [{ quantity: 1, departmentId: null }] };

  it('prunes the keys that nesting shows, unless told not to', async () => {
    const [pruned] = (await t.embed.insert(Order, values, ['items.department'])).items;
    expect(Object.keys(pruned).sort()).toEqual([
      'createdAt',
      'department',
      'id',
      'label',
      'quantity',
      'updatedAt',
    ]);
    const whole = await t.embed.insert(Order, values, ['items'], { reload: { prune: false } });
    expect(whole.items[0].orderId).toBe(2);
  });

  it('gives the key only, or instances', async () => {
    expect(await t.embed.insert(Order, values, undefined, { reload: false })).toEqual({ id: 1 });
    const order = await t.embed.insert(Order, values, undefined, { reload: { plain: false } });
    expect(order).toBeInstanceOf(Order);
    expect(order.items[0]).toBeInstanceOf(Item);
    expect(order.toJSON().items[0].quantity).toBe(1);
  });
});

describe('has-many and has-one', () => {
  it('leaves alone what is left out or undefined', async () => {
    await twoItems();
    expect(
      await t.writes(() =>
        t.embed.update(Order, { id: 1, status: 'paid', note: undefined, items: undefined }),
      ),
    ).toEqual(['UPDATE orders']);
    expect(await t.table('orders', 'note', 'status')).toEqual([['a', 'paid']]);
  });

  it('empties with [] and null, descendants first', async () => {
    await t.embed.insert(Order, { items: [{ quantity: 1, notes: [{ text: 'n' }] }], address: { city: 'x' } });
    await t.embed.update(Order, { id: 1, items: [], address: null }, ['items', 'address']);
    for (const table of ['items', 'notes', 'addresses']) expect(await t.table(table, 'id')).toEqual([]);
  });

  it('updates an existing has-one that comes without its key', async () => {
    await t.embed.insert(Order, { address: { city: 'x', street: 's' } });
    await t.embed.update(Order, { id: 1, address: { city: 'y' } });
    expect(await t.table('addresses', 'id', 'city', 'street')).toEqual([[1, 'y', 's']]);
  });

  it('writes only the changed rows, and the others keep updatedAt', async () => {
    await twoItems();
    await t.rows(`UPDATE items SET "updatedAt" = '2020-01-01Z'`);
    const order = await t.embed.update(Order, {
      id: 1,
      items: [
        { id: '1', quantity: '1' },
        { id: 2, quantity: 3 },
      ],
    });
    expect(order.items.map(({ updatedAt }) => updatedAt.getUTCFullYear() === 2020)).toEqual([true, false]);
    expect(await items()).toEqual([
      [1, 1, 1, null],
      [2, 1, 3, null],
    ]);
  });

  it('issues no write for a document that was read', async () => {
    await Tag.create({ name: 't' });
    const order = await t.embed.insert(Order, {
      items: [{ quantity: 1, notes: [{ text: 'n' }] }],
      address: {},
      tags: [1],
    });
    expect(await t.writes(() => t.embed.update(Order, JSON.parse(JSON.stringify(order))))).toEqual([]);
  });

  it('does not find a generated key that exists nowhere', async () => {
    await twoItems();
    const error = await failure(t.embed.update(Order, { id: 1, items: [{ id: 99, quantity: 1 }] }));
    expect([error.status, ...issues(error)]).toEqual([404, '/items/0 not_found']);
    expect(await items()).toHaveLength(2);
  });

  it("refuses another order's item, in an update and in an insert", async () => {
    await twoItems();
    await t.embed.insert(Order, {});
    const before = await items();
    const stolen = { note: 'thief', items: [{ id: 1, quantity: 9 }] };
    for (const write of [
      () => t.embed.update(Order, { id: 2, ...stolen }),
      () => t.embed.insert(Order, stolen),
    ]) {
      const error = await failure(write());
      expect([error.status, ...issues(error)]).toEqual([409, '/items/0 other_parent']);
    }
    expect(await items()).toEqual(before);
    expect(await t.table('orders', 'note')).toEqual([['a'], [null]]);
  });

  it('keeps a child under its parent whatever key it names', async () => {
    await twoItems();
    await t.embed.insert(Order, {
      items: [
        { quantity: 7, orderId: 1 },
        { quantity: 8, order: { id: 1 } },
      ],
    });
    expect((await items()).slice(2)).toEqual([
      [3, 2, 7, null],
      [4, 2, 8, null],
    ]);
  });

  it('moves a child between two parents of one document', async () => {
    await twoItems();
    const moved = {
      id: 1,
      items: [
        { id: 1, notes: [] },
        { id: 2, notes: [{ id: 1 }] },
      ],
    };
    expect(await t.writes(() => t.embed.update(Order, moved))).toEqual(['UPDATE notes']);
    expect(await t.table('notes', 'id', 'itemId')).toEqual([[1, 2]]);
  });

  it('moves a child out of a dropped parent into a new one', async () => {
    await twoItems();
    await t.embed.update(Order, { id: 1, items: [{ quantity: 3, notes: [{ id: 1 }] }] });
    expect(await items()).toEqual([[3, 1, 3, null]]);
    expect(await t.table('notes', 'id', 'itemId', 'text')).toEqual([[1, 3, 'n']]);
  });
});

describe('belongs-to', () => {
  beforeEach(() => Department.bulkCreate([{ name: 'a' }, { name: 'b' }]));

  it('outside the include sets the key only, from an object, a bare key or an instance', async () => {
    const targets = [{ id: 1, name: 'renamed', junk: 1 }, 2, '1', await Department.findByPk(2)];
    await t.embed.insert(Order, { items: targets.map((department) => ({ quantity: 1, department })) });
    expect((await items()).map((item) => item[3])).toEqual([1, 2, 1, 2]);
    expect(await t.table('departments', 'name')).toEqual([['a'], ['b']]);
  });

  it('outside the include needs a key, and names a missing target', async () => {
    const insert = (department) =>
      failure(
        t.embed.insert(Order, {
          items: [
            { quantity: 1, department: 1 },
            { quantity: 1, department },
          ],
        }),
      );
    expect(issues(await insert({ name: 'new' }))).toEqual(['/items/1/department key_required']);
    expect(issues(await insert('x'))).toEqual(['/items/1/department invalid_value']);
    const missing = await insert({ id: 9 });
    expect([missing.status, missing.message]).toEqual([
      409,
      '/items/1/department: There is no such Department.',
    ]);
  });

  it('inside the include updates the target, and never deletes the previous one', async () => {
    await t.embed.insert(Order, { items: [{ quantity: 1, department: { id: 1, name: 'A' } }] }, [
      'items.department',
    ]);
    await t.embed.update(Item, { id: 1, department: null }, ['department']);
    expect(await items()).toEqual([[1, 1, 1, null]]);
    expect(await t.table('departments', 'id', 'name')).toEqual([
      [1, 'A'],
      [2, 'b'],
    ]);
  });

  it('creates a row together with its required target', async () => {
    await t.embed.insert(Item, { quantity: 4, order: { note: 'made' } }, ['order']);
    expect(await items()).toEqual([[1, 1, 4, null]]);
    expect(await t.table('orders', 'note')).toEqual([['made']]);
  });

  it('reports a required target at the relation', async () => {
    expect(issues(await failure(t.embed.insert(Item, { quantity: 4 })))).toEqual(['/order required']);
  });

  it('takes the one edited copy of a shared target, and refuses two different edits', async () => {
    await t.embed.insert(Order, {
      items: [
        { quantity: 1, department: 1 },
        { quantity: 1, department: 1 },
      ],
    });
    const rename = (...names) =>
      t.embed.update(
        Order,
        { id: 1, items: names.map((name, index) => ({ id: index + 1, department: { id: 1, name } })) },
        ['items.department'],
      );
    await rename('z', 'a');
    expect(issues(await failure(rename('x', 'y')))).toEqual(['/items/1/department/name conflicting_values']);
    expect(await t.table('departments', 'id', 'name')).toEqual([
      [1, 'z'],
      [2, 'b'],
    ]);
  });

  it('takes the lists of a shared target together', async () => {
    await t.embed.insert(Order, { items: [{ quantity: 1 }, { quantity: 2 }, { quantity: 3 }] });
    const payments = [[1], [2]].map((items) => ({ order: { id: 1, items } }));
    await t.embed.insertMany(Payment, payments, ['order.items']);
    expect(await t.table('items', 'id')).toEqual([[1], [2]]);
  });

  it('takes whichever of the key and the relation was edited', async () => {
    await t.embed.insert(Order, { items: [{ quantity: 1, department: 1 }] });
    await t.embed.update(Item, { id: 1, departmentId: 2, department: { id: 1 } });
    expect((await items())[0][3]).toBe(2);
    await t.embed.update(Item, { id: 1, departmentId: 2, department: { id: 1 } });
    expect((await items())[0][3]).toBe(1);
    const both = t.embed.insert(Item, { quantity: 1, order: 1, departmentId: 2, department: 1 });
    expect(issues(await failure(both))).toEqual(['/department conflicting_values']);
  });
});

describe('many-to-many', () => {
  const links = () => t.table('order_tags', 'orderId', 'tagId', 'weight');
  beforeEach(() => Tag.bulkCreate([{ name: 'a' }, { name: 'b' }, { name: 'c' }]));

  it('synchronises links with their join columns, and never deletes a target', async () => {
    const order = await t.embed.insert(Order, { tags: [1, { id: 2, OrderTag: { weight: 5 } }] });
    expect(order.tags).toEqual([
      { id: 1, name: 'a', OrderTag: { weight: null } },
      { id: 2, name: 'b', OrderTag: { weight: 5 } },
    ]);
    await t.embed.update(Order, { id: 1, tags: [{ id: 2, OrderTag: { weight: 6 } }, 3] });
    expect(await links()).toEqual([
      [1, 2, 6],
      [1, 3, null],
    ]);
    expect(await t.writes(() => t.embed.update(Order, { id: 1, tags: [3, 2] }))).toEqual([]);
    await t.embed.update(Order, { id: 1, tags: [] });
    expect(await links()).toEqual([]);
    expect(await Tag.count()).toBe(3);
  });

  it('links without renaming, and refuses a target without a key', async () => {
    await t.embed.insert(Order, { tags: [{ id: 3, name: 'y' }] });
    expect(issues(await failure(t.embed.update(Order, { id: 1, tags: [{ name: 'x' }] })))).toEqual([
      '/tags/0 key_required',
    ]);
    expect(issues(await failure(t.embed.update(Order, { id: 1, tags: [1, 9] })))).toEqual([
      '/tags/1 not_found',
    ]);
    expect(await links()).toEqual([[1, 3, null]]);
    expect(await t.table('tags', 'name')).toEqual([['a'], ['b'], ['c']]);
  });

  it('points into the join columns', async () => {
    const error = await failure(
      t.embed.insert(Order, { tags: [{ id: 1, OrderTag: { weight: 'heavy', colour: 1 } }, 1] }),
    );
    expect(issues(error).sort()).toEqual([
      '/tags/0/OrderTag/colour unknown_field',
      '/tags/0/OrderTag/weight invalid_value',
      '/tags/1 duplicate_key',
    ]);
  });
});

describe('bad documents', () => {
  it('stores nothing when the third item is invalid', async () => {
    let error;
    const writes = await t.writes(
      async () =>
        (error = await failure(
          t.embed.insert(Order, { items: [{ quantity: 1 }, { quantity: 2 }, { quantity: 0 }] }),
        )),
    );
    expect(error).toBeInstanceOf(ResourceError);
    expect(error).toMatchObject({
      status: 422,
      code: 'validation_failed',
      errors: [{ pointer: '/items/2/quantity', code: 'min' }],
    });
    expect(writes).toEqual([]);
  });

  it('reports every problem at once', async () => {
    await twoItems();
    const error = await failure(
      t.embed.update(Order, {
        id: 1,
        nite: 'x',
        address: [],
        tags: { id: 1 },
        items: [
          { id: 1, quantity: 'many', notes: null },
          { id: '1' },
          { label: 'far too long' },
          null,
          { quantity: 2 ** 31, label: 'a\0' },
          { id: 'x' },
        ],
      }),
    );
    expect(issues(error).sort()).toEqual([
      '/address invalid_shape',
      '/items/0/notes invalid_shape',
      '/items/0/quantity invalid_value',
      '/items/1 duplicate_key',
      '/items/2/label too_long',
      '/items/2/quantity required',
      '/items/3 invalid_shape',
      '/items/4/label invalid_value',
      '/items/4/quantity out_of_range',
      '/items/5/id invalid_value',
      '/nite unknown_field',
      '/tags invalid_shape',
    ]);
    expect(error.errors[0].message).toBe('Unknown field "nite". Did you mean "note"?');
  });

  it('treats __proto__ as an unknown field', async () => {
    const error = await failure(
      t.embed.insert(Order, JSON.parse('{"__proto__":{"note":"x"},"constructor":1}')),
    );
    expect(issues(error)).toEqual(['/__proto__ unknown_field', '/constructor unknown_field']);
  });

  it('needs an existing root for an update', async () => {
    expect(issues(await failure(t.embed.update(Order, { note: 'x' })))).toEqual(['/id invalid_key']);
    expect(issues(await failure(t.embed.update(Order, { id: 4 })))).toEqual([' not_found']);
    expect(issues(await failure(t.embed.update(Order, [])))).toEqual([' invalid_shape']);
  });

  it('names the field of a unique violation', async () => {
    const error = await failure(t.embed.insertMany(Tag, [{ name: 'a' }, { name: 'b' }, { name: 'a' }]));
    expect([error.status, error.message]).toEqual([409, '/2/name: Another Tag has the same name.']);
    expect(await Tag.count()).toBe(0);
  });

  it('never mutates the input', async () => {
    const freeze = (value) => (
      Object.values(value).forEach((part) => typeof part === 'object' && freeze(part)),
      Object.freeze(value)
    );
    await t.embed.insert(Order, freeze({ items: [{ quantity: '1', department: { name: 'x' } }] }), [
      'items.department',
    ]);
    expect(await items()).toEqual([[1, 1, 1, 1]]);
  });
});

describe('upsert and the Many calls', () => {
  it('inserts or updates by key', async () => {
    await t.embed.upsert(Order, { note: 'a' });
    const orders = await t.embed.upsertMany(Order, [
      { id: 7, note: 'imported' },
      { id: 1, note: 'b', items: [{ quantity: 1 }] },
    ]);
    expect(orders.map(({ id }) => id)).toEqual([7, 1]);
    expect(await t.table('orders', 'id', 'note')).toEqual([
      [1, 'b'],
      [7, 'imported'],
    ]);
  });

  it('matches by other attributes', async () => {
    await Tag.create({ name: 'b' });
    const tags = await t.embed.upsertMany(Tag, [{ name: 'a' }, { name: 'b' }], undefined, {
      matchBy: ['name'],
    });
    expect(tags).toEqual([
      { id: 2, name: 'a' },
      { id: 1, name: 'b' },
    ]);
    expect(await Tag.count()).toBe(2);
  });

  it('stores all documents or none', async () => {
    const error = await failure(t.embed.insertMany(Order, [{ note: 'a' }, { items: [{ quantity: 0 }] }]));
    expect(issues(error)).toEqual(['/1/items/0/quantity min']);
    expect(await Order.count()).toBe(0);
    expect(await t.embed.insertMany(Order, [])).toEqual([]);
  });
});

describe('remove', () => {
  it('deletes what the row owns, deepest first, and leaves shared rows', async () => {
    await Tag.create({ name: 't' });
    await t.embed.insert(
      Order,
      { items: [{ quantity: 1, notes: [{}], department: { name: 'd' } }], tags: [1] },
      ['items.department', 'items.notes', 'tags'],
    );
    const writes = await t.writes(() => t.embed.remove(Order, 1));
    expect(writes).toEqual(['DELETE notes', 'DELETE items', 'DELETE order_tags', 'DELETE orders']);
    expect([await Order.count(), await Department.count(), await Tag.count()]).toEqual([0, 1, 1]);
  });

  it('names the entity that blocks it', async () => {
    await twoItems();
    await Payment.create({ orderId: 1 });
    const error = await failure(t.embed.remove(Order, 1));
    expect([error.code, error.message]).toEqual([
      'delete_restricted',
      'This Order is still used by Payment rows.',
    ]);
    expect(await items()).toHaveLength(2);
    await t.embed.remove(Order, { id: 1 }, ['items', 'payments']);
    expect(await Order.count()).toBe(0);
  });

  it('refuses a missing row and a bad key', async () => {
    expect((await failure(t.embed.remove(Order, 1))).code).toBe('not_found');
    expect((await failure(t.embed.remove(Order, 'one'))).code).toBe('invalid_key');
  });
});

it('plans a write without making it', async () => {
  await Tag.bulkCreate([{ name: 'a' }, { name: 'b' }]);
  await twoItems();
  await t.embed.update(Order, { id: 1, tags: [1] });
  let plan;
  const values = { id: 1, items: [{ id: 2, quantity: 5 }, { quantity: 3 }], tags: [2] };
  expect(await t.writes(async () => (plan = await t.embed.plan(Order, values)))).toEqual([]);
  expect(plan).toEqual({
    inserted: [{ entity: 'Item', pointer: '/items/1', key: null, values: { quantity: 3, orderId: 1 } }],
    updated: [{ entity: 'Item', pointer: '/items/0', key: { id: 2 }, values: { quantity: 5 } }],
    deleted: [
      { entity: 'Item', pointer: '/items', key: { id: 1 }, values: {} },
      { entity: 'Note', pointer: '/items', key: { id: 1 }, values: {} },
    ],
    linked: [
      {
        entity: 'OrderTag',
        pointer: '/tags/0',
        key: { orderId: 1, tagId: 2 },
        values: { orderId: 1, tagId: 2 },
      },
    ],
    unlinked: [{ entity: 'OrderTag', pointer: '/tags', key: { orderId: 1, tagId: 1 }, values: {} }],
  });
  expect(issues(await failure(t.embed.plan(Order, { items: [{}] })))).toEqual(['/items/0/quantity required']);
});

import { DataSource, EntitySchema } from 'typeorm';
import { PAGE_SIZE } from '../orders/documents.js';
import { checkItem, checkNote, checkOrder, totalOf } from '../orders/rules.js';
import { POOL } from './index.js';

const id = { type: 'integer', primary: true, generated: true };
const timestamps = {
  createdAt: { type: 'timestamptz', createDate: true },
  updatedAt: { type: 'timestamptz', updateDate: true },
};
const children = (target, inverseSide) => ({ type: 'one-to-many', target, inverseSide, cascade: true });
const parent = (target, inverseSide, name) => ({
  type: 'many-to-one',
  target,
  inverseSide,
  joinColumn: { name },
  nullable: false,
  onDelete: 'CASCADE',
  orphanedRowAction: 'delete',
});

const Order = new EntitySchema({
  name: 'Order',
  tableName: 'orders',
  columns: {
    id,
    reference: { type: 'text' },
    status: { type: 'text' },
    version: { type: 'integer', version: true },
    ...timestamps,
  },
  relations: { items: children('Item', 'order') },
});

const Item = new EntitySchema({
  name: 'Item',
  tableName: 'items',
  columns: {
    id,
    sku: { type: 'text' },
    quantity: { type: 'integer' },
    price: { type: 'numeric', precision: 10, scale: 2 },
    total: { type: 'numeric', precision: 12, scale: 2 },
    ...timestamps,
  },
  relations: { order: parent('Order', 'items', 'orderId'), notes: children('Note', 'item') },
});

const Note = new EntitySchema({
  name: 'Note',
  tableName: 'notes',
  columns: { id, body: { type: 'text' } },
  relations: { item: parent('Item', 'notes', 'itemId') },
});

const hooks = {
  Order: checkOrder,
  Item(item) {
    checkItem(item);
    item.total = totalOf(item);
  },
  Note: checkNote,
};
const beforeSave = ({ metadata, entity }) => hooks[metadata.name](entity);

const relations = { items: { notes: true } };

export async function open(url) {
  const source = await new DataSource({
    type: 'postgres',
    url,
    entities: [Order, Item, Note],
    poolSize: POOL.size,
    extra: { idleTimeoutMillis: POOL.idleMs },
  }).initialize();
  source.subscribers.push({ beforeInsert: beforeSave, beforeUpdate: beforeSave });

  return {
    // `findOne` would send a second statement, to apply its limit.
    get: async (id) => JSON.stringify((await source.manager.find(Order, { where: { id }, relations }))[0]),
    page: async () =>
      JSON.stringify(await source.manager.find(Order, { relations, order: { id: 'ASC' }, take: PAGE_SIZE })),
    insertRow: (values) => source.manager.save(Order, values, { transaction: false }),

    // `save` would not check the version in its UPDATE.
    async updateRow({ id, version, ...values }) {
      const update = source.createQueryBuilder().update(Order).set(values).where({ id, version });
      const [order] = (await update.returning('*').execute()).raw;
      if (!order) throw new Error('Stale version.');
      return order;
    },

    // `save` opens a transaction, and merges the generated values into the document.
    insert: (document) => source.manager.save(Order, document),

    // `save` loads the stored rows itself, but returns only the values that it was given or wrote.
    edit: ({ version, ...values }) =>
      source.transaction(async (manager) => {
        const where = { id: values.id };
        const stored = await manager.findOneOrFail(Order, { where, lock: { mode: 'pessimistic_write' } });
        if (stored.version !== version) throw new Error('Stale version.');
        await manager.save(Order, values);
        const [order] = await manager.find(Order, { where, relations });
        return order;
      }),
  };
}

import {
  Collection,
  EntityCaseNamingStrategy,
  EntitySchema,
  LockMode,
  MikroORM,
} from '@mikro-orm/postgresql';
import pg from 'pg';
import { PAGE_SIZE } from '../orders/documents.js';
import { checkItem, checkNote, checkOrder, totalOf } from '../orders/rules.js';
import { POOL } from './index.js';

class Order {
  items = new Collection(this);
}
class Item {
  notes = new Collection(this);
}
class Note {}

const id = { type: 'integer', primary: true };
const timestamps = () => ({
  createdAt: { type: 'datetime', onCreate: () => new Date() },
  updatedAt: { type: 'datetime', onCreate: () => new Date(), onUpdate: () => new Date() },
});
const children = (entity, mappedBy) => ({ kind: '1:m', entity: () => entity, mappedBy, orphanRemoval: true });
const parent = (entity, fieldName) => ({
  kind: 'm:1',
  entity: () => entity,
  fieldName,
  deleteRule: 'cascade',
});
const beforeSave = (hook) => {
  const handlers = [({ entity }) => hook(entity)];
  return { beforeCreate: handlers, beforeUpdate: handlers };
};

const entities = [
  new EntitySchema({
    class: Order,
    tableName: 'orders',
    hooks: beforeSave(checkOrder),
    properties: {
      id,
      reference: { type: 'text' },
      status: { type: 'text' },
      version: { type: 'integer', version: true },
      ...timestamps(),
      items: children(Item, 'order'),
    },
  }),
  new EntitySchema({
    class: Item,
    tableName: 'items',
    hooks: beforeSave((item) => {
      checkItem(item);
      item.total = totalOf(item);
    }),
    properties: {
      id,
      order: parent(Order, 'orderId'),
      sku: { type: 'text' },
      quantity: { type: 'integer' },
      price: { type: 'decimal', precision: 10, scale: 2 },
      total: { type: 'decimal', precision: 12, scale: 2 },
      ...timestamps(),
      notes: children(Note, 'item'),
    },
  }),
  new EntitySchema({
    class: Note,
    tableName: 'notes',
    hooks: beforeSave(checkNote),
    properties: { id, item: parent(Item, 'itemId'), body: { type: 'text' } },
  }),
];

const populate = ['items.notes'];

export async function open(url, { loadStrategy }) {
  const orm = await MikroORM.init({
    entities,
    clientUrl: url,
    connect: false,
    namingStrategy: EntityCaseNamingStrategy,
    pool: { max: POOL.size, idleTimeoutMillis: POOL.idleMs },
    loadStrategy,
  });
  // It ships an older pg of its own.
  orm.em.getKnex().client.driver = pg;

  // The unit of work holds the whole stored graph after a flush, so nothing is read back.
  async function insert(document) {
    const em = orm.em.fork();
    const order = em.create(Order, document);
    await em.flush();
    return order;
  }

  return {
    get: async (id) => JSON.stringify(await orm.em.fork().findOneOrFail(Order, id, { populate })),
    page: async () =>
      JSON.stringify(
        await orm.em.fork().findAll(Order, { populate, orderBy: { id: 'asc' }, limit: PAGE_SIZE }),
      ),
    insertRow: insert,
    insert,

    async updateRow({ id, version, ...values }) {
      const em = orm.em.fork();
      const order = await em.findOneOrFail(Order, id, {
        lockMode: LockMode.OPTIMISTIC,
        lockVersion: version,
      });
      em.assign(order, values);
      await em.flush();
      return order;
    },

    // `transactional` would fork once more, and merge every entity back afterwards.
    async edit({ id, version, ...values }) {
      const em = orm.em.fork();
      await em.begin();
      try {
        const order = await em.findOneOrFail(Order, id, {
          populate,
          lockMode: LockMode.PESSIMISTIC_WRITE,
          lockTableAliases: ['o0'],
        });
        await em.lock(order, LockMode.OPTIMISTIC, version);
        em.assign(order, values);
        await em.commit();
        return order;
      } catch (error) {
        await em.rollback();
        throw error;
      }
    },
  };
}

import knex from 'knex';
import { Model } from 'objection';
import { PAGE_SIZE } from '../orders/documents.js';
import { MAX_TEXT, SKU, STATUSES, totalOf } from '../orders/rules.js';
import { POOL } from './index.js';

const text = { type: 'string', minLength: 1, maxLength: MAX_TEXT };
const schemaOf = (properties) => ({ type: 'object', required: Object.keys(properties), properties });
const hasMany = (modelClass, from, to) => ({
  relation: Model.HasManyRelation,
  modelClass,
  join: { from, to },
});

class Stamped extends Model {
  $beforeInsert() {
    this.createdAt = this.updatedAt = new Date();
  }

  $beforeUpdate() {
    this.updatedAt = new Date();
  }
}

class Note extends Model {
  static tableName = 'notes';
  static jsonSchema = schemaOf({ body: text });
}

class Item extends Stamped {
  static tableName = 'items';
  static jsonSchema = schemaOf({
    sku: { type: 'string', pattern: SKU.source },
    quantity: { type: 'integer', minimum: 1 },
  });
  static relationMappings = { notes: hasMany(Note, 'items.id', 'notes.itemId') };

  $beforeInsert() {
    super.$beforeInsert();
    this.total = totalOf(this);
  }

  $beforeUpdate({ old }) {
    super.$beforeUpdate();
    this.total = totalOf({ quantity: this.quantity ?? old.quantity, price: this.price ?? old.price });
  }
}

class Order extends Stamped {
  static tableName = 'orders';
  static jsonSchema = schemaOf({ reference: text, status: { enum: STATUSES } });
  static relationMappings = { items: hasMany(Item, 'orders.id', 'items.orderId') };
}

export function open(url) {
  const db = knex({
    client: 'pg',
    connection: url,
    pool: { min: 0, max: POOL.size, idleTimeoutMillis: POOL.idleMs },
  });
  const graph = () => Order.query(db).withGraphFetched('items.notes');

  return {
    get: async (id) => JSON.stringify(await graph().findById(id)),
    page: async () => JSON.stringify(await graph().orderBy('id').limit(PAGE_SIZE)),

    // The hooks leave every stored value on the models, so an insert needs no fetch.
    insertRow: (values) => Order.query(db).insert({ ...values, version: 1 }),
    insert: (document) =>
      db.transaction((transaction) => Order.query(transaction).insertGraph({ ...document, version: 1 })),

    updateRow: ({ id, version, ...values }) =>
      Order.query(db)
        .patch({ ...values, version: version + 1 })
        .findOne({ id, version })
        .returning('*')
        .throwIfNotFound(),

    edit: (document) =>
      db.transaction(async (transaction) => {
        const { version } = await Order.query(transaction)
          .findById(document.id)
          .select('version')
          .forUpdate();
        if (version !== document.version) throw new Error('Stale version.');
        return Order.query(transaction).upsertGraphAndFetch({ ...document, version: version + 1 });
      }),
  };
}

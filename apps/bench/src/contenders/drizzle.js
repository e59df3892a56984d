import { and, eq, inArray, relations, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, numeric, pgTable, serial, text, timestamp } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { PAGE_SIZE } from '../orders/documents.js';
import { checkOrder } from '../orders/rules.js';
import { POOL } from './index.js';
import { keysOf, withoutChildren, writeByTable } from './shared/changes.js';

const moment = () => timestamp({ precision: 3, withTimezone: true }).notNull().defaultNow();
const timestamps = () => ({ createdAt: moment(), updatedAt: moment().$onUpdate(() => new Date()) });

const orders = pgTable('orders', {
  id: serial().primaryKey(),
  reference: text().notNull(),
  status: text().notNull(),
  version: integer().notNull().default(1),
  ...timestamps(),
});
const items = pgTable('items', {
  id: serial().primaryKey(),
  orderId: integer().notNull(),
  sku: text().notNull(),
  quantity: integer().notNull(),
  price: numeric({ precision: 10, scale: 2 }).notNull(),
  total: numeric({ precision: 12, scale: 2 }).notNull(),
  ...timestamps(),
});
const notes = pgTable('notes', {
  id: serial().primaryKey(),
  itemId: integer().notNull(),
  body: text().notNull(),
});

const schema = {
  orders,
  items,
  notes,
  orderRelations: relations(orders, ({ many }) => ({ items: many(items) })),
  itemRelations: relations(items, ({ one, many }) => ({
    order: one(orders, { fields: [items.orderId], references: [orders.id] }),
    notes: many(notes),
  })),
  noteRelations: relations(notes, ({ one }) => ({
    item: one(items, { fields: [notes.itemId], references: [items.id] }),
  })),
};

const withNotes = { with: { notes: true } };
const graph = { with: { items: withNotes } };

const excluded = (...names) => Object.fromEntries(names.map((name) => [name, sql.raw(`excluded."${name}"`)]));
const EDITABLE = { items: excluded('sku', 'quantity', 'price', 'total'), notes: excluded('body') };

export function open(url, { prepared = false } = {}) {
  const client = new pg.Pool({ connectionString: url, max: POOL.size, idleTimeoutMillis: POOL.idleMs });
  const db = drizzle({ client, schema });

  const findOne = (id) => db.query.orders.findFirst({ ...graph, where: eq(orders.id, id) });
  const findPage = () => db.query.orders.findMany({ ...graph, orderBy: orders.id, limit: PAGE_SIZE });
  const [one, page] = prepared
    ? [findOne(sql.placeholder('id')).prepare('one'), findPage().prepare('page')]
    : [];

  // Drizzle has no nested writes: the application writes each table.
  return {
    get: async (id) => JSON.stringify(await (one ? one.execute({ id }) : findOne(id))),
    page: async () => JSON.stringify(await (page ?? findPage()).execute()),
    insertRow: (values) => insertRow(db, values),
    updateRow: (values) => updateRow(db, values),

    insert: (document) =>
      db.transaction(async (tx) => writeByTable(await insertRow(tx, document), document, [], saveIn(tx))),

    edit: (document) =>
      db.transaction(async (tx) => {
        const order = await updateRow(tx, document);
        const stored = await tx.query.items.findMany({ ...withNotes, where: eq(items.orderId, order.id) });
        return writeByTable(order, document, stored, saveIn(tx));
      }),
  };
}

async function insertRow(db, { reference, status }) {
  checkOrder({ reference, status });
  const [order] = await db.insert(orders).values({ reference, status }).returning();
  return order;
}

async function updateRow(db, { id, version, reference, status }) {
  checkOrder({ reference, status });
  const [order] = await db
    .update(orders)
    .set({ reference, status, version: version + 1 })
    .where(and(eq(orders.id, id), eq(orders.version, version)))
    .returning();
  if (!order) throw new Error('Stale version.');
  return order;
}

/** One upsert of many rows stores both the added and the changed ones. */
const saveIn =
  (tx) =>
  async (name, { added, changed, removed }) => {
    const table = schema[name];
    if (removed.length > 0) await tx.delete(table).where(inArray(table.id, keysOf(removed)));
    if (added.length + changed.length === 0) return { added, changed };

    const insert = tx.insert(table).values([...added, ...changed].map(withoutChildren));
    if (changed.length > 0) insert.onConflictDoUpdate({ target: table.id, set: EDITABLE[name] });
    const rows = await insert.returning();
    return { added: rows.slice(0, added.length), changed: rows.slice(added.length) };
  };

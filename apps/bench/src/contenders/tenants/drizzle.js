import { and, eq, getTableColumns, gte, relations, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, serial, text, timestamp } from 'drizzle-orm/pg-core';
import { PAGE_SIZE } from '../../tenants/calls.js';
import { checkedLine, checkedRow } from '../../tenants/rules.js';
import { openPool } from './pool.js';

const moment = () => timestamp({ precision: 3, withTimezone: true }).notNull().defaultNow();
const columns = () => ({
  id: serial().primaryKey(),
  tenant: integer().notNull(),
  title: text().notNull(),
  status: text().notNull(),
  total: integer().notNull(),
  secret: text(),
  createdAt: moment(),
  updatedAt: moment().$onUpdate(() => new Date()),
});

const tickets = pgTable('tickets', columns());
const invoices = pgTable('invoices', columns());
const lines = pgTable('lines', {
  id: serial().primaryKey(),
  invoiceId: integer().notNull(),
  sku: text().notNull(),
  quantity: integer().notNull(),
  price: integer().notNull(),
});

const schema = {
  invoices,
  lines,
  invoiceRelations: relations(invoices, ({ many }) => ({ lines: many(lines) })),
  lineRelations: relations(lines, ({ one }) => ({
    invoice: one(invoices, { fields: [lines.invoiceId], references: [invoices.id] }),
  })),
};

const [TICKET, INVOICE] = [tickets, invoices].map(getTableColumns).map(({ secret, ...shown }) => shown);
const DOCUMENT = { columns: { secret: false }, with: { lines: true } };

const owned = (table, { tenant, id }) => and(eq(table.id, id), eq(table.tenant, tenant));
const first = ([row]) => row;

export function open(url, { prepared = false } = {}) {
  const db = drizzle({ client: openPool(url), schema });

  const reader = (name, build) => {
    if (!prepared) return (key) => build(key).execute();
    const statement = build({ tenant: sql.placeholder('tenant'), id: sql.placeholder('id') }).prepare(name);
    return (key) => statement.execute(key);
  };
  const findTickets = reader('ticket', (key) => db.select(TICKET).from(tickets).where(owned(tickets, key)));

  return {
    getRow: (key) => findTickets(key).then(first),
    getDocument: reader('invoice', (key) =>
      db.query.invoices.findFirst({ ...DOCUMENT, where: owned(invoices, key) }),
    ),
    page: ({ tenant, status, least, limit = PAGE_SIZE }) =>
      db.query.invoices.findMany({
        ...DOCUMENT,
        where: and(eq(invoices.tenant, tenant), eq(invoices.status, status), gte(invoices.total, least)),
        orderBy: [invoices.total, invoices.id],
        limit,
      }),
    insertRow: ({ tenant, values }) =>
      db
        .insert(tickets)
        .values({ ...checkedRow(values), tenant })
        .returning(TICKET)
        .then(first),
    updateRow: ({ values, ...key }) =>
      db.update(tickets).set(checkedRow(values)).where(owned(tickets, key)).returning(TICKET).then(first),

    insertDocument({ tenant, values }) {
      const [row, children] = [checkedRow(values), values.lines.map(checkedLine)];
      return db.transaction(async (tx) => {
        const [invoice] = await tx
          .insert(invoices)
          .values({ ...row, tenant })
          .returning(INVOICE);
        const added = children.map((line) => ({ ...line, invoiceId: invoice.id }));
        return { ...invoice, lines: await tx.insert(lines).values(added).returning() };
      });
    },
  };
}

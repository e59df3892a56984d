import { PrismaPg } from '@prisma/adapter-pg';
import { PAGE_SIZE } from '../orders/documents.js';
import { checkOrder } from '../orders/rules.js';
import { loadPrismaClient } from '../prisma/client.js';
import { POOL } from './index.js';
import { keysOf, withoutChildren, writeByTable } from './shared/changes.js';

const PrismaClient = loadPrismaClient();

const withNotes = { include: { notes: true } };
const graph = { relationLoadStrategy: 'join', include: { items: withNotes } };

export function open(url) {
  const prisma = new PrismaClient({
    adapter: new PrismaPg({ connectionString: url, max: POOL.size, idleTimeoutMillis: POOL.idleMs }),
    transactionOptions: { maxWait: 60_000, timeout: 60_000 },
  });

  // A nested write sends statements for every item, so these use the bulk calls that Prisma advises for speed.
  return {
    get: async (id) => JSON.stringify(await prisma.order.findUniqueOrThrow({ ...graph, where: { id } })),
    page: async () =>
      JSON.stringify(await prisma.order.findMany({ ...graph, orderBy: { id: 'asc' }, take: PAGE_SIZE })),
    insertRow: (values) => insertRow(prisma, values),
    updateRow: (values) => updateRow(prisma, values),

    insert: (document) =>
      prisma.$transaction(async (tx) =>
        writeByTable(await insertRow(tx, document), document, [], saveIn(tx)),
      ),

    edit: (document) =>
      prisma.$transaction(async (tx) => {
        const order = await updateRow(tx, document);
        const stored = await tx.item.findMany({ ...withNotes, where: { orderId: order.id } });
        return writeByTable(order, document, stored, saveIn(tx));
      }),
  };
}

function insertRow(client, { reference, status }) {
  checkOrder({ reference, status });
  return client.order.create({ data: { reference, status } });
}

/** Throws if no row has that version. */
function updateRow(client, { id, version, reference, status }) {
  checkOrder({ reference, status });
  return client.order.update({
    where: { id, version },
    data: { reference, status, version: { increment: 1 } },
  });
}

const saveIn =
  (tx) =>
  async (table, { added, changed, removed }) => {
    const model = table === 'items' ? tx.item : tx.note;
    if (removed.length > 0) await model.deleteMany({ where: { id: { in: keysOf(removed) } } });
    return {
      // No bulk call gives each row values of its own.
      changed: await Promise.all(
        changed.map(withoutChildren).map(({ id, ...data }) => model.update({ where: { id }, data })),
      ),
      added: added.length > 0 ? await model.createManyAndReturn({ data: added.map(withoutChildren) }) : [],
    };
  };

import { ZenStackClient } from '@zenstackhq/orm';
import { PostgresDialect } from '@zenstackhq/orm/dialects/postgres';
import { PolicyPlugin } from '@zenstackhq/plugin-policy';
import { PAGE_SIZE } from '../../tenants/calls.js';
import { loadZenStackSchema } from '../../zenstack/schema.js';
import { openPool } from './pool.js';

const include = { lines: true };

export async function open(url) {
  const dialect = new PostgresDialect({ pool: openPool(url) });
  const db = new ZenStackClient(await loadZenStackSchema(), { dialect }).$use(new PolicyPlugin());

  // A client for each tenant is kept, so that no call pays for making one.
  const clients = new Map();
  const as = (tenant) => clients.get(tenant) ?? clients.set(tenant, db.$setAuth({ tenant })).get(tenant);

  return {
    getRow: ({ tenant, id }) => as(tenant).ticket.findUnique({ where: { id } }),
    getDocument: ({ tenant, id }) => as(tenant).invoice.findUnique({ where: { id }, include }),
    page: ({ tenant, status, least }) =>
      as(tenant).invoice.findMany({
        where: { status, total: { gte: least } },
        orderBy: [{ total: 'asc' }, { id: 'asc' }],
        take: PAGE_SIZE,
        include,
      }),
    insertRow: ({ tenant, values }) => as(tenant).ticket.create({ data: { ...values, tenant } }),
    updateRow: ({ tenant, id, values }) => as(tenant).ticket.update({ where: { id }, data: values }),
    insertDocument: ({ tenant, values }) =>
      as(tenant).invoice.create({
        data: { ...values, tenant, lines: { createMany: { data: values.lines } } },
        include,
      }),
  };
}

/** Calls at a time, and connections in each pool. */
export const AT_ONCE = 8;

export const PAGE_SIZE = 25;

/** The rows that schema.sql stores in each table, and the tenants that it deals them out to. */
export const STORED_ROWS = 8000;
const TENANTS = 4;

const LINES = 10;

/** The step is a prime, so every key comes up before one is repeated. */
function rowFor(serial) {
  const id = 1 + ((serial * 7919) % STORED_ROWS);
  return { id, tenant: 1 + (id % TENANTS) };
}

const callerFor = (serial) => ({ tenant: rowFor(serial).tenant });
const valuesFor = (serial) => ({ title: `Call ${serial}`, status: 'open', total: serial });
const newLines = () =>
  Array.from({ length: LINES }, (_, at) => ({ sku: `SKU-${at}`, quantity: at + 1, price: 5 }));

/**
 * By the name of a contender's method. `input` makes the argument of the call with that serial number, and `request` says
 * the same over HTTP. `speed` is the target against Drizzle.
 */
export const CALLS = {
  getRow: {
    title: 'Get a row',
    speed: 0.8,
    table: 'tickets',
    input: rowFor,
    request: ({ id }) => ({ method: 'GET', path: `/tickets/${id}` }),
  },
  getDocument: {
    title: 'Get a document',
    speed: 0.8,
    table: 'invoices',
    input: rowFor,
    request: ({ id }) => ({ method: 'GET', path: `/invoices/${id}` }),
  },
  page: {
    title: `Page of ${PAGE_SIZE} documents`,
    speed: 1.5,
    table: 'invoices',
    input: (serial) => ({ ...callerFor(serial), status: 'open', least: rowFor(serial).id % 4000 }),
    request: ({ status, least }) => ({
      method: 'GET',
      path: `/invoices?filter[status]=${status}&filter[total][gte]=${least}&sort=total&limit=${PAGE_SIZE}&include=lines`,
    }),
  },
  insertRow: {
    title: 'Insert a row',
    speed: 1,
    table: 'tickets',
    inserts: true,
    input: (serial) => ({ ...callerFor(serial), values: valuesFor(serial) }),
    request: () => ({ method: 'POST', path: '/tickets' }),
  },
  updateRow: {
    title: 'Update a row',
    speed: 1,
    table: 'tickets',
    input: (serial) => ({ ...rowFor(serial), values: valuesFor(serial) }),
    request: ({ id }) => ({ method: 'PATCH', path: `/tickets/${id}` }),
  },
  insertDocument: {
    title: 'Insert a document',
    speed: 1.1,
    table: 'invoices',
    inserts: true,
    input: (serial) => ({ ...callerFor(serial), values: { ...valuesFor(serial), lines: newLines() } }),
    request: () => ({ method: 'POST', path: '/invoices' }),
  },
};

/** The tenant travels in a header, as if a gateway had signed the caller in. */
export const TENANT_HEADER = 'x-tenant';

export function requestOf(call, input) {
  const { tenant, values } = input;
  return {
    ...call.request(input),
    headers: { [TENANT_HEADER]: `${tenant}`, ...(values && { 'content-type': 'application/json' }) },
    body: values && JSON.stringify(values),
  };
}

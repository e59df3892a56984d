import { PAGE_SIZE } from '../../tenants/calls.js';
import { checkedLine, checkedRow } from '../../tenants/rules.js';
import { openPool } from './pool.js';

const SHOWN = 'id, tenant, title, status, total, "createdAt", "updatedAt"';
const DOCUMENTS = `SELECT ${SHOWN},
  (SELECT coalesce(json_agg(lines), '[]') FROM lines WHERE "invoiceId" = invoices.id) AS lines FROM invoices`;
const NEW_ROW = `(tenant, title, status, total) VALUES ($1, $2, $3, $4) RETURNING ${SHOWN}`;

const STATEMENTS = {
  getRow: `SELECT ${SHOWN} FROM tickets WHERE tenant = $1 AND id = $2`,
  getDocument: `${DOCUMENTS} WHERE tenant = $1 AND id = $2`,
  page: `${DOCUMENTS} WHERE tenant = $1 AND status = $2 AND total >= $3 ORDER BY total, id LIMIT ${PAGE_SIZE}`,
  insertRow: `INSERT INTO tickets ${NEW_ROW}`,
  updateRow: `UPDATE tickets SET title = $2, status = $3, total = $4, "updatedAt" = now()
    WHERE tenant = $1 AND id = $5 RETURNING ${SHOWN}`,
  insertDocument: `WITH invoice AS (INSERT INTO invoices ${NEW_ROW}),
    added AS (
      INSERT INTO lines ("invoiceId", sku, quantity, price)
      SELECT invoice.id, line.* FROM invoice, unnest($5::text[], $6::integer[], $7::integer[]) line RETURNING *)
    SELECT invoice.*, (SELECT coalesce(json_agg(added), '[]') FROM added) AS lines FROM invoice`,
};

/** The floor: bare pg, with one prepared statement for each call. */
export function open(url) {
  const pool = openPool(url);
  const all = async (name, values) => (await pool.query({ name, text: STATEMENTS[name], values })).rows;
  const one = async (name, values) => (await all(name, values))[0];
  const written = ({ tenant, values }) => [tenant, ...Object.values(checkedRow(values))];

  return {
    getRow: ({ tenant, id }) => one('getRow', [tenant, id]),
    getDocument: ({ tenant, id }) => one('getDocument', [tenant, id]),
    page: ({ tenant, status, least }) => all('page', [tenant, status, least]),
    insertRow: (input) => one('insertRow', written(input)),
    updateRow: (input) => one('updateRow', [...written(input), input.id]),
    insertDocument(input) {
      const lines = input.values.lines.map(checkedLine);
      const columns = ['sku', 'quantity', 'price'].map((name) => lines.map((line) => line[name]));
      return one('insertDocument', [...written(input), ...columns]);
    },
  };
}

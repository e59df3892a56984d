export const iso = (column) => `to_char(${column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;

// PostgreSQL builds the reference graph, so that the checks share no code with a contender.
const GRAPHS = `
  SELECT json_build_object(
    'id', o.id, 'reference', reference, 'status', status, 'version', version,
    'createdAt', ${iso('o."createdAt"')}, 'updatedAt', ${iso('o."updatedAt"')},
    'items', ARRAY(
      SELECT json_build_object(
        'id', i.id, 'orderId', "orderId", 'sku', sku, 'quantity', quantity, 'price', price::text, 'total', total::text,
        'createdAt', ${iso('i."createdAt"')}, 'updatedAt', ${iso('i."updatedAt"')},
        'notes', ARRAY(
          SELECT json_build_object('id', n.id, 'itemId', "itemId", 'body', body) FROM notes n WHERE "itemId" = i.id))
      FROM items i WHERE "orderId" = o.id)) AS graph
  FROM orders o WHERE id BETWEEN $1 AND $2 ORDER BY id`;

/** The key after those that schema.sql stores. */
const FIRST_WRITTEN = 1001;

export async function storedOrders(database, first, last) {
  const { rows } = await database.query(GRAPHS, [first, last]);
  return rows.map(({ graph }) => sorted(graph));
}

export const writtenOrders = (database) => storedOrders(database, FIRST_WRITTEN, 2 ** 31 - 1);

export const removeWritten = (database) =>
  database.query('DELETE FROM orders WHERE id >= $1', [FIRST_WRITTEN]);

export const vacuum = (database) => database.query('VACUUM (INDEX_CLEANUP ON) orders, items, notes');

/** No contender has to return children in order, or to give out keys in order. */
export function sorted(order) {
  const by = (name) => (a, b) => (a[name] < b[name] ? -1 : 1);
  const items = order.items.map((item) => ({ ...item, notes: item.notes.toSorted(by('body')) }));
  return { ...order, items: items.sort(by('sku')) };
}

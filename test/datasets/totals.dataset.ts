import { QueryService } from 'nestjs-sequelize-resources';
import * as chinook from './chinook-entities.js';
import * as northwind from './northwind-entities.js';
import { readScript, startDataset } from './support.js';

/** Each case is a call of the query service and the SQL that someone would write for it by hand. */
function compare(name, script, entities, cases) {
  describe(name, () => {
    let app;
    beforeAll(async () => (app = await startDataset(script, { entities })), 60_000);
    afterAll(() => app?.close());

    test.each(cases)('%s', async (_, ask, text) => {
      const expected = await app.rows(text);
      expect(expected.length).toBeGreaterThan(0);
      expect(await ask(app.get(QueryService))).toEqual(expected);
    });
  });
}

compare(
  'Chinook',
  readScript('chinook/Chinook_PostgreSql_SerialPKs.sql').split(/^\\c .*$/m)[1],
  [chinook.Invoice, chinook.Playlist],
  [
    [
      'sales by year and country',
      (query) =>
        query.aggregate(chinook.Invoice, {
          groupBy: { year: { field: 'invoiceDate', by: 'year' }, country: 'customer.country' },
          aggregates: {
            invoices: { count: true },
            revenue: { sum: 'total' },
            units: { sum: 'lines.quantity' },
            mean: { avg: 'total' },
          },
          having: { invoices: { gte: 2 } },
          sort: ['-revenue'],
        }),
      `SELECT to_char(invoice_date, 'YYYY-01-01') AS year, country, count(*)::int AS invoices, sum(total) AS revenue,
         sum(units)::int AS units, avg(total) AS mean
       FROM invoice JOIN customer USING (customer_id)
       JOIN (SELECT invoice_id, sum(quantity) AS units FROM invoice_line GROUP BY 1) lines USING (invoice_id)
       GROUP BY 1, 2 HAVING count(*) >= 2 ORDER BY revenue DESC, 1, 2`,
    ],
    [
      'months in a zone behind UTC, and states that may be null',
      (query) =>
        query.aggregate(chinook.Invoice, {
          groupBy: {
            month: { field: 'invoiceDate', by: 'month', timeZone: 'America/Toronto' },
            state: 'billingState',
          },
          aggregates: { genres: { countDistinct: 'lines.track.genre.name' } },
        }),
      `SELECT to_char(invoice_date AT TIME ZONE 'UTC' AT TIME ZONE 'America/Toronto', 'YYYY-MM-01') AS month,
         billing_state AS state, count(DISTINCT genre.name)::int AS genres
       FROM invoice JOIN invoice_line USING (invoice_id) JOIN track USING (track_id) JOIN genre USING (genre_id)
       GROUP BY 1, 2 ORDER BY 1, 2`,
    ],
    [
      'the best customers',
      (query) =>
        query.find(chinook.Customer, {
          fields: ['email'],
          aggregates: {
            spent: { sum: 'invoices.total' },
            videos: { count: 'invoices.lines', filter: { unitPrice: { gt: 1 } } },
          },
          sort: ['-spent'],
          limit: 20,
        }),
      `SELECT email, (SELECT sum(total) FROM invoice WHERE customer_id = c.customer_id) AS spent,
         (SELECT count(*)::int FROM invoice JOIN invoice_line USING (invoice_id)
          WHERE customer_id = c.customer_id AND unit_price > 1) AS videos
       FROM customer c ORDER BY spent DESC, customer_id LIMIT 20`,
    ],
    [
      'playlists by name, the empty ones too',
      (query) =>
        query.aggregate(chinook.Playlist, {
          groupBy: { name: 'name' },
          aggregates: {
            lists: { count: true },
            size: { sum: 'tracks.bytes' },
            longest: { max: 'tracks.milliseconds' },
          },
        }),
      `SELECT p.name, count(DISTINCT playlist_id)::int AS lists, coalesce(sum(bytes), 0)::float8 AS size, max(milliseconds) AS longest
       FROM playlist p LEFT JOIN playlist_track USING (playlist_id) LEFT JOIN track USING (track_id) GROUP BY 1 ORDER BY 1`,
    ],
  ],
);

compare(
  'Northwind',
  readScript('northwind/northwind.sql'),
  [northwind.Order],
  [
    [
      'shipments by quarter, the unshipped among them',
      (query) =>
        query.aggregate(northwind.Order, {
          groupBy: { quarter: { field: 'shippedDate', by: 'quarter' }, shipper: 'shipper.companyName' },
          aggregates: {
            orders: { count: true },
            discounted: { sum: 'details.quantity', filter: { discount: { gt: 0 } } },
            suppliers: { countDistinct: 'products.supplierId' },
            heaviest: { max: 'freight' },
          },
        }),
      `SELECT to_char(date_trunc('quarter', shipped_date), 'YYYY-MM-DD') AS quarter, company_name AS shipper,
         count(DISTINCT order_id)::int AS orders, sum(CASE WHEN discount > 0 THEN quantity ELSE 0 END)::int AS discounted,
         count(DISTINCT supplier_id)::int AS suppliers, max(freight) AS heaviest
       FROM orders JOIN shippers ON shipper_id = ship_via JOIN order_details USING (order_id) JOIN products USING (product_id)
       GROUP BY 1, 2 ORDER BY 1, 2`,
    ],
    [
      'customers by their last order, those without one first',
      (query) =>
        query.find(northwind.Customer, {
          fields: ['customerId'],
          aggregates: { last: { max: 'orders.orderDate' }, usual: { avg: 'orders.details.quantity' } },
          sort: [{ field: 'last', nulls: 'first' }],
        }),
      `SELECT customer_id AS "customerId", max(order_date)::text AS last, avg(quantity)::float8 AS usual
       FROM customers LEFT JOIN orders USING (customer_id) LEFT JOIN order_details USING (order_id)
       GROUP BY 1 ORDER BY 2 NULLS FIRST, 1`,
    ],
  ],
);

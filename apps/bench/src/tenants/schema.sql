-- A ticket is a lone row. An invoice has the same columns, and is a document with its lines.
DROP TABLE IF EXISTS tickets, invoices, lines;

CREATE TABLE tickets (
  id serial PRIMARY KEY,
  tenant integer NOT NULL,
  title text NOT NULL,
  status text NOT NULL,
  total integer NOT NULL,
  secret text,
  "createdAt" timestamptz(3) NOT NULL DEFAULT now(),
  "updatedAt" timestamptz(3) NOT NULL DEFAULT now()
) WITH (autovacuum_enabled = false);

CREATE TABLE invoices (
  id serial PRIMARY KEY,
  tenant integer NOT NULL,
  title text NOT NULL,
  status text NOT NULL,
  total integer NOT NULL,
  secret text,
  "createdAt" timestamptz(3) NOT NULL DEFAULT now(),
  "updatedAt" timestamptz(3) NOT NULL DEFAULT now()
) WITH (autovacuum_enabled = false);
CREATE INDEX ON invoices (tenant, status, total);

CREATE TABLE lines (
  id serial PRIMARY KEY,
  "invoiceId" integer NOT NULL REFERENCES invoices ON DELETE CASCADE,
  sku text NOT NULL,
  quantity integer NOT NULL,
  price integer NOT NULL
) WITH (autovacuum_enabled = false);
CREATE INDEX ON lines ("invoiceId");

-- 8,000 rows of each kind, dealt out to four tenants. Totals are in another order than keys, and some are equal.
INSERT INTO tickets (tenant, title, status, total, secret, "createdAt", "updatedAt")
SELECT 1 + n % 4, 'Title ' || n, CASE WHEN n % 3 = 0 THEN 'done' ELSE 'open' END, n * 37 % 5000, 'Secret ' || n, moment, moment
FROM generate_series(1, 8000) n, LATERAL (SELECT timestamptz '2025-01-01Z' + n * interval '61.007 s') t (moment);

INSERT INTO invoices (tenant, title, status, total, secret, "createdAt", "updatedAt")
SELECT tenant, title, status, total, secret, "createdAt", "updatedAt" FROM tickets ORDER BY id;

INSERT INTO lines ("invoiceId", sku, quantity, price)
SELECT id, 'SKU-' || n, n + 1, n * 10 FROM invoices, generate_series(0, 9) n ORDER BY id, n;

ANALYZE tickets, invoices, lines;

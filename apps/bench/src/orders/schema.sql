-- Columns are named like the properties, so no contender pays for mapping names.
-- Autovacuum is off so that it cannot start during one contender's turn. The benchmark vacuums between rounds.
CREATE TABLE orders (
  id serial PRIMARY KEY,
  reference text NOT NULL,
  status text NOT NULL,
  version integer NOT NULL DEFAULT 1,
  "createdAt" timestamptz(3) NOT NULL DEFAULT now(),
  "updatedAt" timestamptz(3) NOT NULL DEFAULT now()
) WITH (autovacuum_enabled = false);

CREATE TABLE items (
  id serial PRIMARY KEY,
  "orderId" integer NOT NULL REFERENCES orders ON DELETE CASCADE,
  sku text NOT NULL,
  quantity integer NOT NULL,
  price numeric(10, 2) NOT NULL,
  total numeric(12, 2) NOT NULL,
  "createdAt" timestamptz(3) NOT NULL DEFAULT now(),
  "updatedAt" timestamptz(3) NOT NULL DEFAULT now()
) WITH (autovacuum_enabled = false);
CREATE INDEX ON items ("orderId");

CREATE TABLE notes (
  id serial PRIMARY KEY,
  "itemId" integer NOT NULL REFERENCES items ON DELETE CASCADE,
  body text NOT NULL
) WITH (autovacuum_enabled = false);
CREATE INDEX ON notes ("itemId");

-- 1,000 orders x 10 items x 2 notes stay throughout: reads page through them, and writes meet tables in use.
INSERT INTO orders (reference, status, "createdAt", "updatedAt")
SELECT 'Order ' || n, 'placed', moment, moment
FROM generate_series(1, 1000) n, LATERAL (SELECT timestamptz '2025-01-01Z' + n * interval '61.007 s') t (moment);

INSERT INTO items ("orderId", sku, quantity, price, total, "createdAt", "updatedAt")
SELECT id, 'SKU-' || lpad(n::text, 6, '0'), n, n + 0.25, n * (n + 0.25), "createdAt", "updatedAt" + n * interval '1 s'
FROM orders, generate_series(1, 10) n
ORDER BY id, n;

INSERT INTO notes ("itemId", body)
SELECT id, 'Note ' || n || ' on item ' || id FROM items, generate_series(1, 2) n ORDER BY id, n;

ANALYZE orders, items, notes;

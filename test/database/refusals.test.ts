import { DataType } from 'sequelize-typescript';
import { entity, failure, issues, keyPart, triggerFunction, useTables } from './support.js';

const Fee = entity('fees', { id: keyPart(), year: keyPart(), payer: DataType.INTEGER });
const Visit = entity('visits', { at: DataType.DATE });
const Order = entity('orders', { total: DataType.INTEGER });
const Small = entity('small', { total: DataType.INTEGER });

const t = useTables({
  entities: [Fee, Visit, Order, Small],
  tables: `
    CREATE TABLE payers (id int PRIMARY KEY);
    CREATE TABLE fees (id int, year int, payer int REFERENCES payers, PRIMARY KEY (id, year)) PARTITION BY LIST (year);
    CREATE TABLE fees_2024 PARTITION OF fees FOR VALUES IN (2024);
    CREATE TABLE visits (id serial, at timestamptz UNIQUE) PARTITION BY RANGE (at);
    CREATE TABLE visits_2024 PARTITION OF visits FOR VALUES FROM ('2024-01-01') TO ('2025-01-01');
    CREATE TABLE orders (id serial PRIMARY KEY, total int); INSERT INTO orders (total) VALUES (1), (2), (3), (4);
    CREATE VIEW small AS SELECT * FROM orders WHERE total < 10 WITH CHECK OPTION;
    ${triggerFunction('guard', `IF NEW.total = 13 OR NEW IS NULL AND OLD.total = 4 THEN RAISE EXCEPTION 'secret'; END IF; ASSERT NEW.total IS DISTINCT FROM 15, 'secret'; RETURN coalesce(NEW, OLD)`)}
    CREATE TRIGGER now BEFORE INSERT OR UPDATE OR DELETE ON orders FOR EACH ROW EXECUTE FUNCTION guard();
    ${triggerFunction('late_guard', `IF NEW.total = 14 THEN RAISE EXCEPTION 'secret'; END IF; RETURN NEW`)}
    CREATE CONSTRAINT TRIGGER late AFTER INSERT ON orders INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION late_guard()`,
});

const totals = (...values) => values.map((total) => ({ total }));
const visits = (...moments) =>
  t.embed.insertMany(
    Visit,
    moments.map((at) => ({ at })),
  );

test.each([
  [
    'a time without a partition',
    () => visits('2024-05-05', '2030-01-01T10:00:00.5Z', '2024-06-06'),
    422,
    '/1/at no_partition',
  ],
  ['a null without a partition', () => visits('2024-05-05', null), 422, '/1/at no_partition'],
  [
    'a time that is taken',
    () => visits('2024-05-05', '2024-05-05', '2024-06-06'),
    409,
    '/1/at unique_violation',
  ],
  [
    'a missing partition',
    () =>
      t.embed.insertMany(Fee, [
        { id: 1, year: 2030 },
        { id: 2, year: 2024 },
      ]),
    422,
    '/0/year no_partition',
  ],
  [
    "a partitioned row's missing target",
    () => t.embed.insert(Fee, { id: 1, year: 2024, payer: 9 }),
    409,
    '/payer foreign_key_violation',
  ],
  ['a CHECK OPTION', () => t.embed.insertMany(Small, totals(1, 2, 50, 3)), 422, '/2 check_violation'],
  [
    "a trigger's refusal of an insert",
    () => t.embed.insertMany(Order, totals(1, 13, 2, 3, 13)),
    422,
    '/1 refused_by_trigger',
  ],
  [
    "a trigger's refusal of an update",
    () =>
      t.embed.upsertMany(Order, [
        { id: 1, total: 5 },
        { id: 2, total: 13 },
      ]),
    422,
    '/1 refused_by_trigger',
  ],
  ["a trigger's ASSERT", () => t.embed.insertMany(Order, totals(1, 15)), 422, '/1 refused_by_trigger'],
  ["a trigger's refusal of a delete", () => t.embed.remove(Order, 4), 422, ' refused_by_trigger'],
  ["a deferred trigger's refusal", () => t.embed.insert(Order, { total: 14 }), 422, ' validation_failed'],
])("%s is the caller's error, at its place", async (_, write, status, issue) => {
  const error = await failure(write());
  expect([error.status, ...issues(error)]).toEqual([status, issue]);
  expect(error.message).not.toMatch(/secret|undefined|fees_2024/);
  expect(await t.stored('SELECT total FROM orders ORDER BY id')).toEqual([[1], [2], [3], [4]]);
});

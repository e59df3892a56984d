import { Embedded } from 'nestjs-sequelize-resources';
import { BelongsTo, DataType as T, HasMany } from 'sequelize-typescript';
import { entity, failure, issues, useTables } from '../database/support.js';
import { runOnce } from '../support/database.js';

const [{ version }] = await runOnce(
  process.env.DATABASE_URL,
  `SELECT current_setting('server_version_num')::int AS version`,
);

const Product = entity('products', { sku: T.TEXT, size: T.TEXT, name: T.TEXT });
const Rate = entity('rates', { region: T.TEXT, amount: T.INTEGER });
const Offer = entity('offers', {});
const matchBy = ['sku', 'size'];
BelongsTo(() => Product, 'productId')(Offer.prototype, 'product');
Embedded({ matchBy })(Offer.prototype, 'product');
HasMany(() => Rate, 'offerId')(Offer.prototype, 'rates');
Embedded({ matchBy: ['region'], orphans: 'keep' })(Offer.prototype, 'rates');

(version >= 150_000 ? describe : describe.skip)('under a unique index that is NULLS NOT DISTINCT', () => {
  const t = useTables({
    entities: [Offer],
    sequelize: { pool: { max: 4 } },
    tables: `CREATE TABLE products (id serial PRIMARY KEY, sku text, size text, name text, UNIQUE NULLS NOT DISTINCT (sku, size));
      CREATE TABLE offers (id serial PRIMARY KEY, "productId" int REFERENCES products);
      CREATE TABLE rates (id serial PRIMARY KEY, "offerId" int, region text, amount int, UNIQUE NULLS NOT DISTINCT ("offerId", region))`,
  });
  beforeEach(() => t.sql('TRUNCATE products, offers, rates RESTART IDENTITY'));
  const products = () => t.stored('SELECT id, sku, size, name FROM products ORDER BY id');

  test('a null in matchBy names a root', async () => {
    const rows = (name) => [
      { sku: 'a', size: null, name },
      { sku: 'b', name },
      { sku: null, size: null, name },
      { sku: 'a', size: 'L', name },
    ];
    await t.embed.upsertMany(Product, rows('old'), { matchBy });
    const before = await products();
    await t.embed.upsertMany(Product, rows('new'), { matchBy });
    expect(before).toHaveLength(4);
    expect(await products()).toEqual(before.map((row) => row.with(3, 'new')));
  });

  test('a list cannot name that row twice', async () => {
    const twice = t.embed.upsertMany(Product, [{ sku: 'a', size: null }, { sku: 'a' }], { matchBy });
    expect(issues(await failure(twice))).toEqual([expect.stringContaining('duplicate_key')]);
  });

  test('upserts that race make one row', async () => {
    const upsert = () => t.embed.upsert(Product, { sku: 'a', size: null }, { matchBy });
    await Promise.all([upsert(), upsert(), upsert(), upsert()]);
    expect(await products()).toHaveLength(1);
  });

  test('it names a target and a child too', async () => {
    const offer = (name, amount) => ({
      product: { sku: 'a', size: null, name },
      rates: [{ region: null, amount }],
    });
    const { id } = await t.embed.insert(Offer, offer('old', 1));
    await t.embed.update(Offer, { id, ...offer('new', 2) });
    expect(await products()).toEqual([[1, 'a', null, 'new']]);
    expect(await t.stored('SELECT id, amount FROM rates')).toEqual([[1, 2]]);
  });
});

import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { decorate } from '../contenders/shared/decorate.js';
import { Searchable } from '../library.js';

export const SCHEMA = `
  DROP TABLE IF EXISTS reviews, products, brands;
  CREATE TABLE brands (id serial PRIMARY KEY, name text);
  CREATE TABLE products (id serial PRIMARY KEY, name text, description text, stock int, brand_id int REFERENCES brands);
  CREATE TABLE reviews (id serial PRIMARY KEY, text text, product_id int REFERENCES products ON DELETE CASCADE);
  CREATE INDEX ON products (brand_id);
  CREATE INDEX ON reviews (product_id)`;

const PRODUCTS_OF_A_BRAND = 100;

/** Every product has the word "product", one in a hundred has "kind7", and each has a code of its own. */
export function insertProducts(first, last, brands) {
  const word = (factor) => `'w' || n * ${factor}::bigint % 5003`;
  return `INSERT INTO products (id, name, description, stock, brand_id)
    SELECT n, 'Product p' || n, concat_ws(' ', 'kind' || n % 100, ${[3, 7, 11, 13, 17, 19, 23].map(word).join(', ')}),
      n % 10, 1 + n % ${brands} FROM generate_series(${first}, ${last}) AS n`;
}

export const brandsFor = (size) => Math.ceil(size / PRODUCTS_OF_A_BRAND);

export function fill(size) {
  return `INSERT INTO brands SELECT n, 'Brand b' || n FROM generate_series(1, ${brandsFor(size)}) AS n;
    ${insertProducts(1, size, brandsFor(size))};
    INSERT INTO reviews (text, product_id) SELECT 'Works well, r' || n % 1000, n FROM generate_series(1, ${size}, 4) AS n`;
}

/** `index` are further options of `@Searchable`. Without them the products have none. */
export function defineProducts(index) {
  const table = (tableName) => Table({ tableName, timestamps: false });
  const text = () => [Column({ type: DataType.TEXT })];
  const Brand = decorate(class Brand extends Model {}, [table('brands')], { name: text() });
  const Review = decorate(class Review extends Model {}, [table('reviews')], { text: text() });
  const fields = { name: 'A', description: 'B', 'brand.name': 'C', 'reviews.text': 'D' };
  const Product = decorate(
    class Product extends Model {},
    [...(index ? [Searchable({ fields, ...index })] : []), table('products')],
    {
      name: text(),
      description: text(),
      stock: [Column({ type: DataType.INTEGER })],
      brand: [BelongsTo(() => Brand, 'brand_id')],
      reviews: [HasMany(() => Review, 'product_id')],
    },
  );
  return { Product, Brand, Review };
}

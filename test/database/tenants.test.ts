import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { failure, issues, useTables } from './support.js';

@Table({ tableName: 'parts', timestamps: false })
class Part extends Model {
  @Column declare price: number;
  @Column declare code: string;
  @Column(DataType.ARRAY(DataType.ENUM('a', 'b'))) declare marks;
  @Column(DataType.TEXT) declare origin;
}

const schema = (
  name,
  price,
  origin,
  code,
) => `CREATE SCHEMA ${name}; CREATE TYPE ${name}.mark AS ENUM ('a', 'b');
  CREATE TABLE ${name}.parts (id serial PRIMARY KEY, price ${price}, code ${code}, marks ${name}.mark[], origin text ${origin});`;

// The connection's own search path has no such table.
const t = useTables({
  entities: [Part],
  tables: schema('north', 'numeric', `DEFAULT 'north'`, 'text') + schema('south', 'int', '', 'int'),
});

test('a read learns of a table that only a tenant has', async () => {
  await t.query.find(Part, {}, { searchPath: 'north' });
  expect(await t.query.find(Part, { filter: { price: 1.5 } }, { searchPath: 'north' })).toEqual([]);
});

test("each tenant's write follows its own table", async () => {
  const insert = (searchPath, price) =>
    t.embed.insertMany(Part, [{ price, marks: ['a'], origin: 'given' }, { marks: ['b'] }], undefined, {
      searchPath,
    });
  await insert('south', 1);
  await insert('north', 1.5);
  expect(issues(await failure(insert('south', 2.5)))[0]).toMatch(/invalid_value/);
  await insert('north', 2.5);

  const stored = (name) => t.stored(`SELECT price::text, marks::text, origin FROM ${name}.parts ORDER BY id`);
  expect(await stored('south')).toEqual([
    ['1', '{a}', 'given'],
    [null, '{b}', null],
  ]);
  expect((await stored('north')).slice(2)).toEqual([
    ['2.5', '{a}', 'given'],
    [null, '{b}', 'north'],
  ]);
});

test("a value is not parsed as the type of another tenant's column", async () => {
  for (const searchPath of ['north', 'south', 'north'])
    await t.embed.insert(Part, { code: '007' }, undefined, { searchPath });
  await failure(t.embed.insert(Part, { code: 'x' }, undefined, { searchPath: 'south' }));
  await t.embed.insert(Part, { code: '007' }, undefined, { searchPath: 'north' });
  expect(await t.stored('SELECT DISTINCT code FROM north.parts WHERE code IS NOT NULL')).toEqual([['007']]);
});

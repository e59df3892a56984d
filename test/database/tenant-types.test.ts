import { setTimeout as sleep } from 'node:timers/promises';
import { Embedded } from 'nestjs-sequelize-resources';
import { BeforeCreate, Column, DataType, HasMany, Model, PrimaryKey, Table } from 'sequelize-typescript';
import { useTables } from './support.js';

@Table({ tableName: 'charges', timestamps: false })
class Charge extends Model {
  @Column declare ref: string;
  @Column(DataType.TEXT) declare period;

  /** Lets other tenants' calls run in the middle of this one. */
  @BeforeCreate
  static async pause() {
    await sleep(2);
  }
}

@Table({ tableName: 'fees', timestamps: false })
class Fee extends Model {
  @PrimaryKey @Column declare code: string;
  @Embedded() @HasMany(() => Charge, 'feeCode') declare charges: Charge[];
}

const schema = (name, type, period) => `CREATE SCHEMA ${name};
  CREATE TABLE ${name}.fees (code ${type} PRIMARY KEY);
  CREATE TABLE ${name}.charges (id serial PRIMARY KEY, "feeCode" ${type} REFERENCES ${name}.fees, ref ${type}, period ${period});`;

const t = useTables({
  served: [Fee],
  tables: [
    ...['north', 'east', 'first_text'].map((name) => schema(name, 'text', 'text')),
    ...['south', 'west', 'first_int'].map((name) => schema(name, 'int', 'interval')),
    `INSERT INTO first_text.fees VALUES ('007'), ('7'); INSERT INTO first_int.fees VALUES (7)`,
  ].join(''),
  sequelize: { pool: { max: 6 } },
  resources: { searchPath: (request) => request.headers['x-tenant'] },
});

const http = (tenant, verb, path, body?) => t.http(verb, path, body).set('x-tenant', tenant);
const inTurns = (count, call) =>
  Promise.all(Array.from({ length: count }, (_, index) => call(index % 2 === 0, index)));

test("a tenant's very first read has its own types", async () => {
  expect((await http('first_int', 'get', '/Fee/007')).body.code).toBe(7);
  expect((await http('first_text', 'get', '/Fee/007')).body.code).toBe('007');
});

test('tenants whose column types differ write and read at the same time', async () => {
  await inTurns(40, async (isText, index) => {
    const searchPath = isText ? 'north' : 'south';
    const [code, ref] = isText ? [`00${index}`, '007'] : [index, 7];
    const document = { code: `00${index}`, charges: [{ ref: '007' }] };
    const expected = { code, charges: [{ ref }] };
    expect(await t.embed.insert(Fee, document, { searchPath })).toMatchObject(expected);
    const query = { filter: { charges: { some: { ref: '007' } } }, include: ['charges'] };
    expect(await t.query.findOne(Fee, `00${index}`, { include: ['charges'] }, { searchPath })).toMatchObject(
      expected,
    );
    expect(await t.query.find(Fee, query, { searchPath })).toContainEqual(expect.objectContaining({ code }));
  });
  expect(await t.stored('SELECT ref, count(*)::int FROM north.charges GROUP BY ref')).toEqual([['007', 20]]);
  expect(await t.stored('SELECT ref, count(*)::int FROM south.charges GROUP BY ref')).toEqual([[7, 20]]);
});

test("routes parse and present by each tenant's types", async () => {
  await inTurns(20, async (isText, index) => {
    const tenant = isText ? 'east' : 'west';
    const document = { code: `00${index}`, charges: [{ ref: '007', period: '48:00' }] };
    const expected = isText ? document : { code: index, charges: [{ ref: 7, period: '48 hours' }] };
    expect((await http(tenant, 'post', '/Fee', document)).body).toMatchObject(expected);
    expect((await http(tenant, 'get', `/Fee/00${index}`)).body).toMatchObject(expected);
    expect((await http(tenant, 'get', '/Fee?filter[code]=x')).status).toBe(isText ? 200 : 400);
  });
});

test("one tenant's migration retypes no other's fields", async () => {
  await t.sql('ALTER TABLE west.charges ALTER ref TYPE text');
  const document = { code: 100, charges: [{ ref: '007' }] };
  expect((await http('west', 'post', '/Fee', document)).body.charges[0].ref).toBe('007');
  expect((await http('south', 'post', '/Fee', document)).body.charges[0].ref).toBe(7);
});

import { Controller } from '@nestjs/common';
import { CrudController, Field, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { useHttp } from './http.js';
import { controllerOf } from './shop.js';

@Resource({ schemas: { default: { fields: (row) => ({ name: row.name, initial: row.name[0] }) } } })
@Table({ tableName: 'buyers', timestamps: false })
class Buyer extends Model {
  @Column(DataType.TEXT) declare name;
}

@Table({ tableName: 'lines', timestamps: false })
class Line extends Model {
  @Column(DataType.INTEGER) declare quantity;
}

@Table({ tableName: 'sales', timestamps: false, scopes: { first: { limit: 1 } } })
class Sale extends Model {
  @Column(DataType.TEXT) declare note;
  @Column(DataType.JSONB) declare extra;
  @Field({
    format: (cents, { note }) => (cents / 100).toLocaleString(note, { style: 'currency', currency: 'EUR' }),
  })
  @Column(DataType.INTEGER)
  declare cents;
  @BelongsTo(() => Buyer, 'buyerId') declare buyer;
  @HasMany(() => Line, 'saleId') declare lines;
}

const options = { include: ['buyer', 'lines'], routes: { export: true } };

@Controller('flagged')
class Flagged extends CrudController(Sale, options) {
  afterList(rows) {
    for (const row of rows.filter(({ note }) => note === 'late')) (row.buyer ?? row).warning = 'overdue';
  }
}

const http = useHttp({
  entities: [Sale],
  controllers: [
    Flagged,
    controllerOf('sales', Sale, options),
    controllerOf('scoped', Sale, { ...options, scope: 'first' }),
  ],
});
const csv = async (path) => (await (await fetch(http.url + path)).text()).trim().split('\r\n');
const addSales = (count, buyer = 'NULL') =>
  http.rows(
    `INSERT INTO sales (note, "buyerId") SELECT repeat('x', 1000), ${buyer} FROM generate_series(1, ${count})`,
  );
beforeEach(() => Buyer.create({ name: 'Ada' }));

test('a key that a hook gives to some of the first rows has a column, at any depth', async () => {
  await Sale.bulkCreate([{ note: 'a' }, { note: 'late' }, { note: 'late', buyerId: 1 }]);
  expect(await csv('/flagged/export?fields=note,buyer')).toEqual([
    'note,buyer.id,buyer.name,buyer.initial,buyer.warning,warning',
    'a,,,,,',
    'late,,,,,overdue',
    'late,1,Ada,A,overdue,',
  ]);
});

test.each([null, 1])(
  'a key that comes too late for a column breaks the export (buyer %s)',
  async (buyerId) => {
    await addSales(3000, '1');
    await Sale.create({ note: 'late', buyerId });
    await expect(csv('/flagged/export?include=buyer')).rejects.toThrow();
    const lines = await fetch(`${http.url}/flagged/export?include=buyer`, {
      headers: { accept: 'application/x-ndjson' },
    });
    expect(await lines.text()).toContain('overdue');
  },
);

test('a relation whose schema makes its keys is one cell, if none of the first rows has it', async () => {
  await addSales(3000);
  await Sale.create({ note: 'last', buyerId: 1 });
  const lines = await csv('/sales/export?fields=note,buyer');
  expect([lines[0], lines.at(-1)]).toEqual([
    'note,buyer',
    'last,"{""id"":1,""name"":""Ada"",""initial"":""A""}"',
  ]);
});

test('columns are in the order of fields, lists too', async () => {
  expect(await csv('/sales/export?fields=lines.quantity,note,id')).toEqual(['lines,note,id']);
});

test('a JSON value is JSON, so that text differs from a number', async () => {
  await http.rows(`INSERT INTO sales (extra) VALUES ('"12"'), ('12'), ('"=1"'), ('-1'), (NULL)`);
  expect((await csv('/sales/export?fields=id,extra')).slice(1)).toEqual([
    '1,"""12"""',
    '2,12',
    '3,"""=1"""',
    '4,-1',
    '5,',
  ]);
});

test('a negative number stays a number in any format', async () => {
  await Sale.bulkCreate(['en-US', 'de-DE', 'fr-FR'].map((note) => ({ note, cents: -123450 })));
  const listed = (await http.get('/sales')).body.map(({ cents }) => `"${cents}"`);
  expect(listed[0]).toBe('"-€1,234.50"');
  expect((await csv('/sales/export?fields=cents')).slice(1)).toEqual(listed);
});

test("an export goes past a scope's limit, as the list does", async () => {
  await addSales(3);
  expect((await http.get('/scoped')).body).toHaveLength(3);
  expect(await csv('/scoped/export?fields=id')).toEqual(['id', '1', '2', '3']);
});

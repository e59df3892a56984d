import { Expose, Type } from 'class-transformer';
import { Allow, IsDefined, IsInt, IsOptional, IsString, ValidateNested } from 'class-validator';
import { Embedded } from 'nestjs-sequelize-resources';
import {
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  HasMany,
  HasOne,
  Model,
  Table,
} from 'sequelize-typescript';
import { platforms, problem, useHttp } from './http.js';
import { controllerOf } from './shop.js';

const nested = (type) => (target, name) =>
  [IsOptional(), ValidateNested(), Type(type)].forEach((decorator) => decorator(target, name));

class PointDto {
  @IsDefined() x;
}
class AddressDto {
  @IsString() city;
  @IsString() country = 'FR';
  @nested(() => PointDto) points;
}
class NamedDto {
  @Allow() id;
  @IsString() name;
  @Allow() code;
}
class LinkDto {
  @IsInt() weight;
  @Allow() remark;
}
class TagDto extends NamedDto {
  @nested(() => LinkDto) Tagging;
}
class LineDto extends NamedDto {
  @IsInt() quantity = 1;
  @nested(() => AddressDto) address;
  @nested(() => NamedDto) parts;
}
class OrderDto {
  @IsString() name;
  @nested(() => AddressDto) address;
  @Expose({ name: 'billTo' }) @nested(() => AddressDto) billing;
  @nested(() => LineDto) lines;
  @nested(() => NamedDto) invoice;
  @nested(() => NamedDto) customer;
  @nested(() => TagDto) tags;
}

describe.each(platforms)('%s', (_, platform) => {
  const table = (tableName, more = {}) => Table({ tableName, timestamps: false, ...more });
  class Named extends Model {
    @Column(DataType.TEXT) name;
    @Column({ type: DataType.TEXT, unique: true }) code;
  }
  @table('parts')
  class Part extends Named {}
  @table('invoices')
  class Invoice extends Named {}
  @table('customers')
  class Customer extends Named {}
  @table('tags')
  class Tag extends Named {}
  @table('taggings')
  class Tagging extends Model {
    @Column(DataType.INTEGER) weight;
    @Column(DataType.TEXT) remark;
  }
  @table('lines')
  class Line extends Named {
    @Column(DataType.INTEGER) quantity;
    @Column(DataType.JSONB) address;
    @Embedded() @HasMany(() => Part, 'lineId') parts;
  }
  @table('orders')
  class Order extends Named {
    @Column(DataType.JSONB) address;
    @Column(DataType.JSONB) billing;
    @Embedded({ matchBy: ['code'] }) @HasMany(() => Line, 'orderId') lines;
    @Embedded() @HasOne(() => Invoice, 'orderId') invoice;
    @Embedded() @BelongsTo(() => Customer, 'customerId') customer;
    @Embedded({ matchBy: ['code'], targets: 'write' })
    @BelongsToMany(() => Tag, () => Tagging, 'orderId', 'tagId')
    tags;
  }

  const http = useHttp({
    ...platform(),
    entities: [Order],
    controllers: [
      controllerOf('orders', Order, {
        routes: { updateMany: true },
        dto: { update: OrderDto },
        associations: {
          lines: { dto: { update: LineDto } },
          invoice: { dto: { update: NamedDto } },
          customer: { dto: { update: NamedDto } },
          tags: { dto: { update: LinkDto } },
        },
      }),
    ],
  });
  const tables = ['orders', 'lines', 'parts', 'invoices', 'customers', 'tags', 'taggings'];
  const stored = () => Promise.all(tables.map((name) => http.rows(`TABLE ${name}`)));
  const named = { name: 'a', code: 'a' };
  beforeEach(async () => {
    const whole = { lines: [{ ...named, parts: [named] }], invoice: named, customer: named, tags: [named] };
    await http.post('/orders', [whole, {}]).expect(201);
  });

  test.each([
    ['patch', '/1', { address: {} }, ['/address/city']],
    ['put', '/1', { address: { city: 'Lyon', points: [{ x: 1 }, {}] } }, ['/address/points/1/x']],
    ['patch', '/1', { billTo: {} }, ['/billing/city']],
    ['patch', '/1', { lines: [{ id: 1, address: {} }] }, ['/lines/0/address/city']],
    ['patch', '/1/lines/1', { address: {} }, ['/address/city']],
    ['patch', '?filter[id][gt]=0', { address: {} }, ['/address/city']],
  ])('%s %s refuses the incomplete JSON value in %j', refuses);

  test.each([
    ['patch', '/1', { lines: [{ id: 1 }, { quantity: 2 }] }, ['/lines/1/name']],
    ['patch', '/1', { lines: [{ code: 'a' }, { code: 'b' }] }, ['/lines/1/name']],
    ['put', '/1', { lines: [{ id: 1, parts: [{ id: 1 }, { code: 'b' }] }] }, ['/lines/0/parts/1/name']],
    ['patch', '/2', { invoice: { code: 'b' } }, ['/invoice/name']],
    ['patch', '/2', { customer: { code: 'b' } }, ['/customer/name']],
    ['patch', '/1', { tags: [{ code: 'a' }, { code: 'b' }] }, ['/tags/1/name']],
    ['patch', '/2', { tags: [{ id: 1, Tagging: { remark: 'b' } }] }, ['/tags/0/Tagging/weight']],
    ['patch', '/1/lines/1', { parts: [{ code: 'b' }] }, ['/parts/0/name']],
    ['put', '/2/invoice', { code: 'b' }, ['/name']],
    ['put', '/2/customer', { code: 'b' }, ['/name']],
    ['put', '/2/tags/1', { remark: 'b' }, ['/weight']],
    ['put', '/2/tags/1', undefined, ['/weight']],
    ['patch', '?filter[id][gt]=0', { invoice: {} }, ['/invoice/name']],
  ])('%s %s refuses the incomplete new row in %j', refuses);

  async function refuses(verb, path, body, pointers) {
    const before = await stored();
    expect(problem(await http[verb](`/orders${path}`, body))).toEqual([
      422,
      'validation_failed',
      ...pointers,
    ]);
    expect(await stored()).toEqual(before);
  }

  test('a stored row may omit anything, however it is found', async () => {
    const before = await stored();
    const lines = [{ code: 'a', parts: [{ id: 1 }] }];
    const tags = [{ code: 'a', Tagging: {} }];
    await http.patch('/orders/1', { lines, invoice: { code: 'a' }, customer: { id: 1 }, tags }).expect(200);
    await http.put('/orders/1/invoice', { code: 'a' }).expect(200);
    await http.put('/orders/1/customer', { id: 1 }).expect(200);
    await http.put('/orders/1/tags/1').expect(200);
    expect(await stored()).toEqual(before);
  });

  test('a new row may omit what has a default, and a JSON value gets its defaults', async () => {
    await http.patch('/orders/2', { address: { city: 'Lyon' }, lines: [{ name: 'b' }] }).expect(200);
    expect(
      await http.rows('SELECT o.address, l.name FROM orders o JOIN lines l ON "orderId" = o.id AND o.id = 2'),
    ).toEqual([{ address: { city: 'Lyon', country: 'FR' }, name: 'b' }]);
  });
});

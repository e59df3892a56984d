import { Exclude, Expose, Transform, Type } from 'class-transformer';
import {
  IsDate,
  IsIn,
  IsInt,
  IsOptional,
  IsString,
  ValidateBy,
  ValidateIf,
  ValidateNested,
} from 'class-validator';
import { Embedded, EmbedService, Field } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { problem, useHttp } from '../crud/http.js';
import { controllerOf } from '../crud/shop.js';
import { failure } from '../support/app.js';

let walks = 0;
const Counted = () => ValidateBy({ name: 'counted', validator: { validate: () => ++walks > 0 } });

class Floor {
  @Type(() => Number) @IsInt() level;
}
class Address {
  @Counted() @IsString() city;
  @IsString() country = 'FR';
  @IsOptional() @Type(() => Date) @IsDate() since;
  @IsOptional() @ValidateNested({ each: true }) @Type(() => Floor) floors;
}
@Exclude()
class Label {
  @Expose({ name: 'the_text' }) @Transform(({ value }) => value?.trim()) @IsString() text;
}
class Payment {
  @IsIn(['card']) kind;
}
class Card extends Payment {
  @IsString() last4;
}
const discriminator = { property: 'kind', subTypes: [{ name: 'card', value: Card }] };

@Table({ tableName: 'stops', timestamps: false })
class Stop extends Model {
  @IsOptional() @ValidateNested() @Type(() => Address) @Column(DataType.JSONB) address;
}

@Table({ tableName: 'parcels', timestamps: false })
class Parcel extends Model {
  @Column(DataType.TEXT) kind;
  @Field({ as: 'to' }) @IsOptional() @ValidateNested() @Type(() => Address) @Column(DataType.JSONB) address;
  @IsOptional()
  @ValidateNested({ each: true })
  @Type(() => Floor)
  @Column(DataType.ARRAY(DataType.JSON))
  floors;
  @Exclude() @IsOptional() @ValidateNested() @Type(() => Floor) @Column(DataType.JSONB) secret;
  @IsOptional() @ValidateNested() @Type(() => Label) @Column(DataType.JSONB) label;
  @IsOptional() @ValidateNested() @Type(() => Payment, { discriminator }) @Column(DataType.JSONB) payment;
  @IsOptional() @ValidateNested() @Column(DataType.JSONB) declared: Floor;
  @IsOptional() @ValidateNested() @Column(DataType.JSONB) untyped: object;
  @IsOptional() @ValidateNested() @Type(() => Floor) @Column(DataType.JSONB) byName: Map<string, Floor>;
  @ValidateIf(({ kind, detail }) => detail && kind !== 'free')
  @ValidateNested()
  @Type(({ object }) => (object.kind === 'floor' ? Floor : Address))
  @Column(DataType.JSONB)
  detail;
  @Embedded() @HasMany(() => Stop, 'parcelId') stops;
}

const http = useHttp({
  entities: [Parcel],
  controllers: [controllerOf('parcels', Parcel, { routes: { updateMany: true }, associations: ['stops'] })],
});
const refused = async (request) => problem(await request).slice(2);

test.each([
  [{ to: { city: 5 } }, ['/to/city']],
  [{ to: { city: 'Lyon', floors: [{ level: 1 }, {}, 3] } }, ['/to/floors/1/level', '/to/floors/2']],
  [{ to: { city: 'Lyon', floors: [{ level: '1' }] } }, ['/to/floors/0/level']],
  [{ to: { city: 'Lyon', since: 'soon' } }, ['/to/since']],
  [{ to: { constructor: 'Object' } }, ['/to/city']],
  [{ to: 'Lyon' }, ['/to']],
  [{ floors: [{ level: 1 }, { level: 1.5 }] }, ['/floors/1/level']],
  [{ secret: {} }, ['/secret/level']],
  [{ label: {} }, ['/label/text']],
  [{ payment: { kind: 'card' } }, ['/payment/last4']],
  [{ payment: { kind: 'cash' } }, ['/payment/kind']],
  [{ declared: {} }, ['/declared/level']],
  [{ untyped: {} }, ['/untyped']],
  [{ byName: { 'a/b': {} } }, ['/byName/a~1b/level']],
  [{ kind: 'floor', detail: { city: 'Lyon' } }, ['/detail/level']],
  [{ stops: [{}, { address: {} }] }, ['/stops/1/address/city']],
])('%j is refused at %j, in a new row and in a stored one', async (document, pointers) => {
  await http.post('/parcels', {}).expect(201);
  const stored = await http.rows('SELECT * FROM parcels');
  expect(await refused(http.post('/parcels', document))).toEqual(pointers);
  expect(await refused(http.patch('/parcels/1', document))).toEqual(pointers);
  expect(await refused(http.patch('/parcels?filter[id]=1', document))).toEqual(pointers);
  expect([await http.rows('SELECT * FROM parcels'), await http.rows('TABLE stops')]).toEqual([stored, []]);
});

test('a valid value is stored as it was sent', async () => {
  const address = { city: 'Lyon', since: '2024-03-01', floors: [{ level: 1 }], valueOf: 'extra' };
  const others = {
    secret: { level: 2 },
    label: { the_text: ' a ' },
    payment: { kind: 'card', last4: '1234' },
    declared: { level: 3 },
    byName: { a: { level: 4 } },
    kind: 'free',
    detail: { anything: true },
  };
  await http.post('/parcels', { to: address, ...others }).expect(201);
  const [stored] = await http.rows('SELECT * FROM parcels');
  expect(stored).toEqual({ id: 1, address, floors: null, untyped: null, ...others });
});

test('services and association routes check it too', async () => {
  await http.post('/parcels', {}).expect(201);
  expect(await refused(http.post('/parcels/1/stops', { address: {} }))).toEqual(['/address/city']);
  for (const address of [{}, new Address()]) {
    const { errors } = await failure(http.app.get(EmbedService).insert(Parcel, { address }));
    expect(errors).toEqual([
      { pointer: '/address/city', code: 'isString', message: 'city must be a string' },
    ]);
  }
});

test('a stored value that the write leaves alone is not checked', async () => {
  await http.rows(`INSERT INTO parcels (address) VALUES ('{}')`);
  await http.patch('/parcels/1', { kind: 'small', to: {} }).expect(200);
});

test('a bulk edit walks its value once, unless the class depends on the row', async () => {
  await http.rows(`INSERT INTO parcels (kind) VALUES ('flat'), ('flat'), ('floor')`);
  walks = 0;
  await http.patch('/parcels?filter[id][gt]=0', { to: { city: 'Lyon' } }).expect(200);
  expect(walks).toBe(1);
  expect(await refused(http.patch('/parcels?filter[id][gt]=0', { detail: { city: 'Lyon' } }))).toEqual([
    '/detail/level',
  ]);
});

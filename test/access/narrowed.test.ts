import { Controller } from '@nestjs/common';
import { CrudController, Field, Resource, SerializerService } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { useApp } from '../support/app.js';

@Table({ timestamps: false })
class Owner extends Model {}

const asNumber = (name) =>
  function () {
    return Number(this.getDataValue(name));
  };

@Resource({
  schemas: {
    mapped: { fields: (row, { user }) => ({ heading: row.name, reader: user }) },
    computing: { fields: ['name'], computed: { isMine: ({ name }, { user }) => name === user } },
    masked: {
      fields: { name: 'title' },
      formatter: (key, value, _, attribute) => (attribute === 'name' ? key : value),
    },
  },
})
@Table({ timestamps: false })
class Parcel extends Model {
  @Column(DataType.TEXT) declare name;
  @Column({ type: DataType.DECIMAL(6, 2), get: asNumber('kilos') }) declare kilos;
  @Column({ type: DataType.BIGINT, get: asNumber('bytes') }) declare bytes;
  @Column(DataType.DECIMAL(6, 2)) declare price;
  @BelongsTo(() => Owner, 'ownerId') declare owner;
}

@Table({ timestamps: false })
class Jar extends Model {
  @Field({ tags: ['admin'] }) @Column({ type: DataType.INTEGER, field: 'owner_id' }) declare ownerId;
  @BelongsTo(() => Owner, 'owner_id') declare owner;
}

@Controller('jars')
class Jars extends CrudController(Jar) {}

@Controller('parcels')
class Parcels extends CrudController(Parcel) {}

@Controller('named')
class Named extends CrudController(Parcel, { fields: ['name'], include: ['owner'] }) {}

const context = ({ headers }) => ({ tags: [headers.tag], user: headers.user });
const t = useApp({ entities: [Parcel, Jar], controllers: [Jars, Parcels, Named], resources: { context } });
const http = () => supertest(t.app.getHttpServer());
const get = async (tag, user = 'ann') => (await http().get('/parcels/1').set({ tag, user })).body;

beforeEach(async () => {
  await Owner.bulkCreate([{}, {}]);
  await Parcel.create({ name: 'ann', kilos: 1.5, bytes: 7, price: 2, ownerId: 1 });
});

it("a controller's fields close a belongs-to together with its key", async () => {
  for (const owner of [2, { id: 2 }, null]) await http().patch('/named/1').send({ owner }).expect(403);
  await http().post('/named').send({ owner: 2 }).expect(403);
  const { body } = await http().get('/named/1?include=owner');
  await http()
    .put('/named/1')
    .send({ ...body, name: 'new' })
    .expect(200);
  expect(await t.rows('SELECT name, "ownerId" FROM "Parcels"')).toEqual([{ name: 'new', ownerId: 1 }]);
});

it("a field's rules hold for another attribute on its column", async () => {
  await Jar.create({ ownerId: 1 });
  expect((await http().get('/jars/1')).body).toEqual({ id: 1 });
  await http().get('/jars?filter[owner_id]=1').expect(400);
  await http().patch('/jars/1').send({ owner_id: 2 }).expect(422);
  await http().patch('/jars/1').send({ owner: 2 }).expect(403);
  expect((await http().get('/jars/1').set({ tag: 'admin' })).body).toEqual({
    id: 1,
    ownerId: 1,
    owner_id: 1,
  });
});

it("a getter's number is served as one, and writes back as no change", async () => {
  const body = await get('none');
  expect(body).toEqual((await Parcel.findByPk(1)).toJSON());
  expect(body).toMatchObject({ kilos: 1.5, bytes: 7, price: '2.00' });
  const sent = await t.statements(() => http().put('/parcels/1').send(body).expect(200));
  expect(sent.filter((text) => text.startsWith('UPDATE'))).toEqual([]);
});

describe("a schema's functions", () => {
  it("computed gets each caller's context", async () => {
    expect([(await get('computing')).isMine, (await get('computing', 'bob')).isMine]).toEqual([true, false]);
  });

  it("formatter gets the attribute's name beside the new one", async () => {
    expect(await get('masked')).toEqual({ id: 1, title: 'title' });
  });

  it('fields makes the output, and no attribute can be filtered on beside it', async () => {
    expect(await get('mapped')).toEqual({ id: 1, heading: 'ann', reader: 'ann' });
    expect(
      t.get(SerializerService).serialize(await Parcel.findByPk(1), Parcel, { tags: ['mapped'] }).heading,
    ).toBe('ann');
    await http().get('/parcels?filter[price]=2').set({ tag: 'mapped' }).expect(400);
  });
});

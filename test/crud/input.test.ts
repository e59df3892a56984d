import { request } from 'node:http';
import { Controller } from '@nestjs/common';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { Allow, IsInt, IsOptional, IsString, Max, ValidateNested } from 'class-validator';
import { CrudController } from 'nestjs-sequelize-resources';
import { literal } from 'sequelize';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { platforms, problem, useHttp } from './http.js';
import { controllerOf, defineShop } from './shop.js';

class ItemDto {
  @IsInt() @Max(9) quantity = 1;
  @IsOptional() @IsInt() productId;
}
class OrderDto {
  @IsString() note = 'none';
  @Allow() dueAt = new Date();
  @Expose({ name: 'sum' }) @Allow() total = 0;
  @IsOptional() @ValidateNested() @Type(() => ItemDto) items = [];
}
@Exclude()
class ExposingDto {
  @Expose() @Allow() items;
  @Expose() @Transform(({ value }) => value && value * 100) @Allow() total;
}

class SettingsDto {
  @Allow() values;
}

describe.each(platforms)('%s', (name, platform) => {
  const { entities, controllers, Order } = defineShop();
  const seen = [];

  @Table({ tableName: 'settings', timestamps: false })
  class Settings extends Model {
    @Column(DataType.JSONB) values;
  }

  @Controller('retried')
  class RetriedController extends CrudController(Order, { associations: ['items'] }) {
    update(request) {
      request.assigned.total = literal('total + 1');
      return super.update(request);
    }
    async failOnce({ body, query, assigned, raw, transaction }) {
      seen.push(JSON.stringify({ body, fields: query.fields, assigned: Object.keys(assigned) }));
      if (raw.failed) return;
      raw.failed = true;
      body.items?.pop();
      body.quantity &&= 5;
      query.fields.push('id');
      assigned.createdBy = 'the first attempt';
      await Order.sequelize.query(`DO 'BEGIN RAISE deadlock_detected; END'`, { transaction });
    }
    beforeUpdate = (_, request) => this.failOnce(request);
    beforeCreate = (_, request) => this.failOnce(request);
    beforeAssociation = (request) => this.failOnce(request);
  }

  const http = useHttp({
    ...platform(),
    entities: [...entities, Settings],
    controllers: [
      ...controllers,
      RetriedController,
      controllerOf('settings', Settings, { dto: { create: SettingsDto } }),
      controllerOf('checked', Order, {
        fields: ['note', 'total', 'dueAt', 'updatedAt'],
        embed: ['items'],
        dto: { create: OrderDto, update: OrderDto },
        associations: { items: { dto: { update: ItemDto } } },
      }),
      controllerOf('exposing', Order, { dto: { update: ExposingDto } }),
      controllerOf('linked', Order, { href: true, include: ['items', 'tags'], associations: true }),
    ],
  });
  const quantities = () => http.column('SELECT quantity FROM items ORDER BY id');
  const form = (path, text) => http.patch(path).type('form').send(text);
  beforeEach(async () => {
    seen.length = 0;
    await http
      .post('/orders', { note: 'x', total: 7, items: [{ quantity: 2 }, { quantity: 3 }] })
      .expect(201);
  });

  describe("a DTO's defaults", () => {
    test('overwrite nothing in an update, at any depth', async () => {
      await http.patch('/checked/1', {}).expect(200);
      await http.put('/checked/1', { items: [{ id: 1 }, { id: 2 }] }).expect(200);
      await http.patch('/checked/1/items/1', {}).expect(200);
      expect(await http.rows('SELECT note, total, "dueAt", version FROM orders')).toEqual([
        { note: 'x', total: 7, dueAt: null, version: 0 },
      ]);
      expect(await quantities()).toEqual([2, 3]);
    });

    test('are told from the same values when those are sent', async () => {
      await http.patch('/checked/1', { note: 'none', sum: 0, items: [{ id: 2, quantity: 1 }] }).expect(200);
      expect(await http.rows('SELECT note, total, quantity FROM orders, items')).toEqual([
        { note: 'none', total: 0, quantity: 1 },
      ]);
    });

    test('fill the rows that a POST creates', async () => {
      await http.post('/checked', { items: [{}] }).expect(201);
      expect(await http.column('SELECT note FROM orders ORDER BY id')).toEqual(['x', 'none']);
      expect(await quantities()).toEqual([2, 3, 1]);
    });
  });

  test('a JSON value passes a DTO whole, whatever its keys are called', async () => {
    const values = { constructor: 'Lotus', laps: [{ valueOf: 2, toString: null }] };
    await http.post('/settings', { values }).expect(201);
    expect(await http.column(`SELECT "values" = '${JSON.stringify(values)}' FROM settings`)).toEqual([true]);
  });

  test('an empty list marker in a form is an empty list', async () => {
    await form('/orders/1', 'items[]=&items[]=2').expect(200);
    expect(await quantities()).toEqual([3]);
    await form('/orders/1', 'items[]=').expect(200);
    expect(await quantities()).toEqual([]);
  });

  test.each([{ 'content-length': 0 }, { 'transfer-encoding': 'chunked' }])(
    'JSON of zero bytes is no document (%j)',
    async (framing) => {
      const headers = { 'content-type': 'application/json', ...framing };
      const send = (method, path, body?) =>
        new Promise((resolve) =>
          request(http.url + path, { method, headers }, (response) =>
            resolve(response.resume().statusCode),
          ).end(body),
        );
      const refused = name === 'Express' ? 422 : 400;
      for (const path of ['/products', '/orders/1/items']) expect(await send('POST', path)).toBe(refused);
      expect(await send('PATCH', '/orders/1')).toBe(refused);
      expect(await http.rows('SELECT * FROM products')).toEqual([]);
      if ('transfer-encoding' in framing) expect(await send('POST', '/products', '{}')).toBe(201);
    },
  );

  test('a route that needs no body works without one', async () => {
    await http.rows(`INSERT INTO tags (name) VALUES ('red')`);
    await http.put('/orders/1/tags/1').expect(200);
    await http.delete('/orders/1').expect(204);
    await http.post('/orders/1/restore').expect(200);
    expect(await http.column('SELECT "deletedAt" FROM orders')).toEqual([null]);
  });

  test.each([
    ['patch', '/retried/1?fields=note', { items: [{ id: 1 }, { id: 2 }] }, [2, 3]],
    ['post', '/retried?fields=note', { items: [{ quantity: 4 }] }, [2, 3, 4]],
    ['post', '/retried/1/items?fields=quantity', { quantity: 4 }, [2, 3, 4]],
  ])('each attempt of %s %s starts from the request', async (verb, path, body, stored) => {
    const response = await http[verb](path, body);
    expect([response.ok, response.body.id, seen]).toEqual([true, undefined, [seen[0], seen[0]]]);
    expect(await quantities()).toEqual(stored);
    expect(await http.column('SELECT DISTINCT "createdBy" FROM orders')).toEqual([null]);
  });

  test('request.assigned takes literal()', async () => {
    await http.patch('/retried/1?fields=note', {}).expect(200);
    expect(await http.column('SELECT total FROM orders')).toEqual([8]);
  });

  test('$partial and counts pass a DTO and a form', async () => {
    const { body } = await http.get('/checked/1?include={"items":{"limit":1}}&counts=items').expect(200);
    expect(body).toMatchObject({ $partial: ['items'], itemsCount: 2 });
    await http.put('/checked/1', body).expect(200);
    await http.patch('/exposing/1', { items: [{ id: 1, quantity: 4 }], $partial: ['items'] }).expect(200);
    await form('/checked/1', '$partial=items&items[0][id]=2&items[0][quantity]=5').expect(200);
    await form('/orders/1', '$partial[]=items&items[]=').expect(200);
    expect(await quantities()).toEqual([4, 5]);
  });

  test('href is passed over at any depth, and on association routes', async () => {
    await http.rows(`INSERT INTO tags (name) VALUES ('red'); INSERT INTO taggings VALUES (4, 1, 1)`);
    const [items, tags] = [(await http.get('/linked/1/items')).body, (await http.get('/linked/1/tags')).body];
    expect([items[0].href, tags[0].href]).toEqual(['/linked/1/items/1', '/linked/1/tags/1']);
    await http.patch('/linked/1', { items }).expect(200);
    await http.put('/linked/1/items/1', items[0]).expect(200);
    await http.put('/linked/1/tags', tags).expect(200);
    await http.put('/linked/1/tags/1', tags[0]).expect(200);
    expect([await quantities(), await http.column('SELECT version FROM orders')]).toEqual([[2, 3], [0]]);
    expect(problem(await http.patch('/orders/1', { items }))[0]).toBe(422);
  });
});

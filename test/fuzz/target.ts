import { Agent, request } from 'node:http';
import { jest } from '@jest/globals';
import { Controller } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { CrudController, ResourcesModule } from 'nestjs-sequelize-resources';
import pg from 'pg';
import { Column, DataType, Model, Sequelize, Table } from 'sequelize-typescript';
import { ProductTag } from '../../apps/shop/src/catalog/product-tag.entity.js';
import { Product } from '../../apps/shop/src/catalog/product.entity.js';
import { Order } from '../../apps/shop/src/orders/order.entity.js';
import { ShopModule } from '../../apps/shop/src/shop.module.js';
import { createScratchDatabase } from '../support/database.js';

/** Has the column types that the shop lacks, and a key of text. */
@Table({ tableName: 'parcels', timestamps: false })
class Parcel extends Model {
  @Column({ type: DataType.STRING(60), primaryKey: true }) declare code;
  @Column(DataType.UUID) declare token;
  @Column(DataType.BOOLEAN) declare fragile;
  @Column(DataType.DOUBLE) declare weight;
  @Column(DataType.BIGINT) declare serial;
  @Column(DataType.DATEONLY) declare due;
  @Column(DataType.DATE) declare sentAt;
  @Column(DataType.ARRAY(DataType.TEXT)) declare labels;
  @Column(DataType.JSONB) declare details;
}

function controller(path, entity, options = {}) {
  @Controller(path)
  class Extra extends CrudController(entity, options) {}
  return Extra;
}

const controllers = [
  controller('parcels', Parcel, { href: true }),
  controller('admin/parcels', Parcel, { dialect: 'react-admin' }),
  controller('product-tags', ProductTag),
  ...['restful', 'params', 'modeler'].flatMap((dialect) => [
    controller(`${dialect}/orders`, Order, { dialect, include: ['customer', 'items.product'] }),
    controller(`${dialect}/products`, Product, { dialect }),
    controller(`${dialect}/parcels`, Parcel, { dialect }),
  ]),
];

const tables = ['orders', 'items', 'products', 'tags', 'product_tags', 'customers', 'departments', 'parcels'];
const contents = tables.map(
  (name) => `(SELECT md5(string_agg(t::text, '' ORDER BY t::text)) FROM ${name} t)`,
);

/** The seeded shop and the controllers above, on a scratch database and a loopback port. */
export function useTarget(platform) {
  const agent = new Agent({ keepAlive: true });
  let database, app, spy, port;
  const sql = (text) => app.get(Sequelize).query(text, { type: 'SELECT' });

  beforeAll(async () => {
    database = await createScratchDatabase();
    const module = await Test.createTestingModule({
      imports: [ShopModule.forRoot(database.url), ResourcesModule.forFeature([Parcel])],
      controllers,
    }).compile();
    const { adapter } = platform();
    app = module.createNestApplication(...(adapter ? [adapter] : []), { logger: false });
    await app.listen(0, '127.0.0.1');
    ({ port } = app.getHttpServer().address());
    await sql(`INSERT INTO parcels (code, weight, due, "sentAt", labels, details)
               SELECT n, n / 3.0, date '2024-03-01' + n, now(), '{tea}', '{"size":1}' FROM generate_series(1, 4) n`);
    // The driver sees every statement, whether or not Sequelize logs it.
    spy = jest.spyOn(pg.Client.prototype, 'query');
  });

  afterAll(async () => {
    spy?.mockRestore();
    agent.destroy();
    await app?.close();
    await database?.drop();
  });

  return {
    /** Changes whenever a stored row does. */
    digest: async () => JSON.stringify(await sql(`SELECT ARRAY[${contents.join()}] AS digests`)),

    /** Sends the path as it is, where a client library would clean it. */
    async send({ method = 'GET', path, headers = {}, body }) {
      spy.mockClear();
      const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
      const options = { host: '127.0.0.1', port, agent, method, path, headers: { ...headers, ...length } };
      const response = await new Promise((resolve, reject) =>
        request(options, resolve).on('error', reject).end(body),
      );
      const text = Buffer.concat(await response.toArray()).toString();
      const statements = spy.mock.calls.map(([query]) => query.text ?? query);
      return { status: response.statusCode, headers: response.headers, text, statements };
    },
  };
}

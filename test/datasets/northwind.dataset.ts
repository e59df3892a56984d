import { Controller } from '@nestjs/common';
import { CrudController, EmbedService, QueryService, SchemaService } from 'nestjs-sequelize-resources';
import request from 'supertest';
import { runOnce } from '../support/database.js';
import {
  Category,
  Customer,
  Employee,
  Order,
  OrderDetail,
  Region,
  Shipper,
  State,
  Supplier,
} from './northwind-entities.js';
import {
  asJson,
  having,
  readScript,
  readTables,
  rowVersions,
  startDataset,
  without,
  writesAmong,
} from './support.js';

@Controller('orders')
class Orders extends CrudController(Order, {
  include: ['details.product', 'customer'],
  associations: ['products'],
}) {}

@Controller('details')
class Details extends CrudController(OrderDetail) {}

@Controller('customers')
class Customers extends CrudController(Customer, { associations: ['orders'] }) {}

@Controller('employees')
class Employees extends CrudController(Employee) {}

const script = readScript('northwind/northwind.sql');
const entities = [Order, Category, Region, State];

let app;
let tables;
const http = () => request(app.app.getHttpServer());

beforeAll(async () => {
  app = await startDataset(script, { entities, controllers: [Orders, Details, Customers, Employees] });
  tables = await readTables(app.url);
  expect(Object.values(tables).flat()).toHaveLength(3_362);
});
afterAll(() => app?.close());

const details = ({ orderId }) => having(tables.orderDetails, 'orderId', orderId);
const product = ({ productId }) => having(tables.products, 'productId', productId)[0];
const withDetails = () =>
  tables.orders.map((order) => ({
    ...order,
    customer: having(tables.customers, 'customerId', order.customerId)[0],
    details: details(order).map((detail) => ({ ...detail, product: product(detail) })),
  }));
const withProducts = () =>
  tables.orders.map((order) => ({
    ...order,
    products: details(order).map((detail) => ({ ...product(detail), OrderDetail: detail })),
  }));

test('the check finds the foreign keys that have no index, and its SQL mends them', async () => {
  const findings = await app.get(SchemaService).check();
  expect(findings.map(({ kind, place }) => `${kind} ${place}`).sort()).toEqual([
    'missing_index Employee.reportsTo',
    'missing_index Order.customerId',
    'missing_index Product.categoryId',
    'missing_index Territory.regionId',
  ]);
  for (const { sql } of findings) await runOnce(app.url, sql);
  expect(await app.get(SchemaService).check()).toEqual([]);
});

describe.each([
  ['its details', ['customer', 'details.product'], ['details'], withDetails],
  ['its products and their join columns', ['products'], ['products'], withProducts],
])('every order with %s', (_, include, written, expected) => {
  const read = () => app.get(QueryService).find(Order, { include, sort: ['orderId'] });

  test('reads as plain SQL has it', async () => {
    expect(await read()).toEqual(expected());
  });

  test('is written back, as read and as JSON, without a write', async () => {
    const [documents, before] = [await read(), await rowVersions(app.url)];
    const statements = await app.statements(async () => {
      await app.get(EmbedService).upsertMany(Order, documents, written);
      for (const document of asJson(documents))
        await app.get(EmbedService).update(Order, document, written, { reload: false });
    });
    expect(writesAmong(statements)).toEqual([]);
    expect(await rowVersions(app.url)).toEqual(before);
  });
});

test('nested documents rebuild every table in an empty copy', async () => {
  const copy = await startDataset(script, { entities });
  const under = (rows, key, value) => having(rows, key, value).map((row) => without(row, key));
  const staff = (boss) =>
    under(tables.employees, 'reportsTo', boss).map((employee) => ({
      ...employee,
      reports: staff(employee.employeeId),
      territories: having(tables.employeeTerritories, 'employeeId', employee.employeeId).map(
        (link) => link.territoryId,
      ),
    }));
  const orders = ({ customerId }) =>
    under(tables.orders, 'customerId', customerId).map(({ employeeId, shipVia, ...order }) => ({
      ...order,
      employee: { employeeId },
      shipper: shipVia,
      details: under(tables.orderDetails, 'orderId', order.orderId),
    }));
  const documents = [
    [State, tables.usStates],
    [Shipper, tables.shippers],
    [Supplier, tables.suppliers],
    [
      Region,
      tables.region.map((row) => ({
        ...row,
        territories: under(tables.territories, 'regionId', row.regionId),
      })),
    ],
    [
      Category,
      tables.categories.map((row) => ({
        ...row,
        products: under(tables.products, 'categoryId', row.categoryId),
      })),
    ],
    [Employee, staff(null)],
    [Customer, tables.customers.map((row) => ({ ...row, orders: orders(row) }))],
  ];
  try {
    await copy.reset();
    const statements = await copy.statements(async () => {
      for (const [model, values] of documents) await copy.get(EmbedService).insertMany(model, values);
    });
    expect(await readTables(copy.url)).toEqual(tables);
    // Twelve tables have rows, and the employees are three levels deep.
    expect(writesAmong(statements).length).toBeGreaterThanOrEqual(12);
    expect(writesAmong(statements).length).toBeLessThanOrEqual(16);
  } finally {
    await copy.close();
  }
});

describe('over HTTP', () => {
  test('lists every order', async () => {
    await http()
      .get('/orders?include=customer,details.product&limit=1000')
      .expect(200, asJson(withDetails()));
  });

  test('filters on real and date columns as SQL does', async () => {
    const expected = await app.rows(`
      SELECT order_id AS "orderId" FROM orders o WHERE order_date >= '1998-01-01'
        AND EXISTS (SELECT FROM order_details WHERE order_id = o.order_id AND discount = '0.15') ORDER BY 1`);
    expect(expected.length).toBeGreaterThan(10);
    const filter = JSON.stringify({
      orderDate: { gte: '1998-01-01' },
      details: { some: { discount: 0.15 } },
    });
    await http().get('/orders').query({ filter, fields: 'orderId', limit: 1000 }).expect(200, expected);
  });

  test('string and composite keys address rows', async () => {
    const [detail] = tables.orderDetails;
    const [{ customerId }] = tables.customers;
    await http().get(`/details/${detail.orderId},${detail.productId}`).expect(200, detail);
    await http()
      .get(`/customers/${customerId}/orders`)
      .expect(200, having(tables.orders, 'customerId', customerId));
    await http().get(`/customers/${customerId}/orders/${detail.orderId}`).expect(404);
  });

  test('PUT of what GET gave changes nothing', async () => {
    const before = await rowVersions(app.url);
    for (const path of ['/orders/10250', '/customers/ALFKI', '/employees/2', '/details/10250,51']) {
      const { body } = await http().get(path).expect(200);
      await http().put(path).send(body).expect(200, body);
    }
    expect(await rowVersions(app.url)).toEqual(before);
  });

  test('a join column is changed in its row alone', async () => {
    const [first, ...others] = tables.orderDetails;
    const path = `/orders/${first.orderId}/products/${first.productId}`;
    await http().patch(path).send({ discount: 0.35 }).expect(200);
    expect(await readTables(app.url)).toEqual({
      ...tables,
      orderDetails: [{ ...first, discount: 0.35 }, ...others],
    });
    await http().patch(path).send({ discount: first.discount }).expect(200);
  });
});

import { Controller } from '@nestjs/common';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { AT_ONCE, PAGE_SIZE, TENANT_HEADER } from '../../tenants/calls.js';
import { MAX_TITLE, STATUSES } from '../../tenants/rules.js';
import { POOL } from '../index.js';
import { decorate } from '../shared/decorate.js';
import { startNest } from '../shared/nest-app.js';

export async function open(url, { library = '../../library.js', ...options }) {
  const { CrudController, EmbedService, QueryService, ResourcesModule, ...decorators } = await import(
    library
  );
  const entities = defineEntities(decorators);
  const { Ticket, Invoice } = entities;

  // The hand-written controller does not count the rows of a list either.
  const controllerOf = (entity, path) =>
    decorate(class extends CrudController(entity, { count: false }) {}, [Controller(path)]);
  const resources = ResourcesModule.forRoot({
    ...options,
    entities: [Ticket, Invoice],
    context: (request) => ({ tenant: Number(request.headers[TENANT_HEADER]) }),
  });
  const { app, listen } = await startNest(
    url,
    entities,
    {
      imports: [resources],
      controllers: [controllerOf(Ticket, 'tickets'), controllerOf(Invoice, 'invoices')],
    },
    { pool: { max: AT_ONCE, idle: POOL.idleMs } },
  );
  const [embed, query] = [EmbedService, QueryService].map((type) => app.get(type));

  const as = (tenant) => ({ context: { tenant } });
  return {
    getRow: ({ tenant, id }) => query.findOne(Ticket, id, {}, as(tenant)),
    getDocument: ({ tenant, id }) => query.findOne(Invoice, id, { include: ['lines'] }, as(tenant)),
    page: ({ tenant, status, least }) =>
      query.find(
        Invoice,
        { filter: { status, total: { gte: least } }, sort: ['total'], limit: PAGE_SIZE, include: ['lines'] },
        as(tenant),
      ),
    insertRow: ({ tenant, values }) => embed.insert(Ticket, values, as(tenant)),
    updateRow: ({ tenant, id, values }) => embed.update(Ticket, { id, ...values }, as(tenant)),
    insertDocument: ({ tenant, values }) => embed.insert(Invoice, values, as(tenant)),
    serve: listen,
  };
}

function defineEntities({ Embedded, Field, Resource }) {
  const required = (type, validate) => [Column({ type, allowNull: false, ...(validate && { validate }) })];
  const ofTenant = ({ tenant }) => ({ tenant });
  const table = (tableName) => [
    Resource({ policy: { scope: ofTenant, assign: ofTenant } }),
    Table({ tableName }),
  ];
  const columns = () => ({
    tenant: required(DataType.INTEGER),
    title: required(DataType.TEXT, { len: [1, MAX_TITLE] }),
    status: required(DataType.TEXT, { isIn: [STATUSES] }),
    total: required(DataType.INTEGER, { min: 0 }),
    secret: [Field({ hidden: true }), Column(DataType.TEXT)],
  });

  class Ticket extends Model {}
  class Invoice extends Model {}
  class Line extends Model {}

  decorate(Ticket, table('tickets'), columns());
  decorate(Invoice, table('invoices'), {
    ...columns(),
    lines: [Embedded(), HasMany(() => Line, 'invoiceId')],
  });
  decorate(Line, [Table({ tableName: 'lines', timestamps: false })], {
    invoiceId: required(DataType.INTEGER),
    sku: required(DataType.TEXT),
    quantity: required(DataType.INTEGER, { min: 1 }),
    price: required(DataType.INTEGER),
  });
  return { Ticket, Invoice, Line };
}

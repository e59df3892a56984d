import { Controller } from '@nestjs/common';
import { MaxLength } from 'class-validator';
import { CrudController } from 'nestjs-sequelize-resources';
import { Access } from '../../libs/resources/src/access/access.js';
import { Catalog } from '../../libs/resources/src/catalog/catalog.js';
import { Writer } from '../../libs/resources/src/embed/writer.js';
import { Call } from '../../libs/resources/src/operations/call.js';
import { targetOf } from '../../libs/resources/src/operations/operation.js';
import { describeResource } from '../../libs/resources/src/operations/resource/describe-resource.js';
import { runOperation } from '../../libs/resources/src/operations/run-operation.js';
import { Searcher } from '../../libs/resources/src/search/searcher.js';
import { defineShop } from '../crud/shop.js';
import { failure, useApp } from '../support/app.js';

const { entities, Order } = defineShop();

class NewOrder {
  @MaxLength(5) note;
}

const options = {
  dto: { create: NewOrder },
  associations: ['items'],
  requireIfMatch: true,
  pageSize: { max: 2 },
};

@Controller('orders')
class Orders extends CrudController(Order, options) {
  override create(request) {
    request.assigned.createdBy = request.raw.user.id;
    return super.create(request);
  }

  override beforeUpdate(values) {
    return { note: values.note.toUpperCase() };
  }
}

const app = useApp({ entities, controllers: [Orders] });
const stored = () => app.rows('SELECT note, tenant, "createdBy" FROM orders');

async function run(name, { association, tenant = 'a', ...input } = {}) {
  const services = { access: app.get(Access), writer: app.get(Writer), searcher: app.get(Searcher) };
  const resource = describeResource('Orders', app.get(Catalog).entity(Order), options);
  const operation = { name, association, handler: association ? `${association}_${name}` : name };
  const target = await targetOf(services.access, resource, operation, { context: { tenant } });
  const raw = { headers: {}, user: { id: 'importer' } };
  const responder = { added: [], page: (_, page) => page };
  return runOperation(app.get(Orders), new Call(services, target, { raw, ...input }, responder));
}

test('a create runs the override, the DTO and the policy, and gives its key and version', async () => {
  expect(await failure(run('create', { body: () => ({ note: 'too long' }) }))).toMatchObject({
    code: 'validation_failed',
  });
  expect(await run('create', { body: () => ({ note: 'one' }) })).toMatchObject({
    body: { id: 1, note: 'one', items: [] },
    createdKey: [1],
    version: 0,
  });
  expect(await stored()).toEqual([{ note: 'one', tenant: 'a', createdBy: 'importer' }]);
  expect(await failure(run('get', { key: { id: 1 }, tenant: 'b' }))).toMatchObject({ code: 'not_found' });
});

test('an update runs the hook under its preconditions', async () => {
  await run('create', { body: () => ({ note: 'one' }) });
  const update = (preconditions) =>
    run('update', { key: { id: 1 }, preconditions, body: () => ({ note: 'two' }) });
  expect(await failure(update({}))).toMatchObject({ code: 'precondition_required' });
  expect(await failure(update({ match: ['7'] }))).toMatchObject({ code: 'precondition_failed' });
  expect(await stored()).toMatchObject([{ note: 'one' }]);
  expect(await update({ match: ['0'] })).toMatchObject({ version: 1 });
  expect(await stored()).toMatchObject([{ note: 'TWO' }]);
});

test("a relation's rows are written and listed within the controller's page size", async () => {
  await run('create', { body: () => ({ note: 'one' }) });
  const items = { association: 'items', key: { id: 1 }, preconditions: { match: '*' } };
  await run('create', { ...items, body: () => [1, 2, 3].map((quantity) => ({ quantity })) });
  expect((await run('list', items)).body).toMatchObject({
    rows: [{ quantity: 1 }, { quantity: 2 }],
    total: 3,
  });
  expect(await failure(run('list', { ...items, query: () => ({ limit: 3 }) }))).toMatchObject({
    code: 'invalid_query',
  });
});

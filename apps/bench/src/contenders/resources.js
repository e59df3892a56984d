import { Controller } from '@nestjs/common';
import { PAGE_SIZE } from '../orders/documents.js';
import { decorate } from './shared/decorate.js';
import { defineEntities, findPage } from './shared/entities.js';
import { startNest } from './shared/nest-app.js';

const graph = { include: ['items.notes'] };

export async function open(url, { library = '../library.js', ...options }) {
  const { CrudController, Embedded, EmbedService, QueryService, ResourcesModule, SerializerService } =
    await import(library);
  const entities = defineEntities(options);
  const { Order, Item } = entities;
  decorate(Order, [], { items: [Embedded()] });
  decorate(Item, [], { notes: [Embedded()] });

  const { app, listen } = await startNest(url, entities, {
    imports: [ResourcesModule.forRoot({ entities: [Order] })],
    controllers: [decorate(class OrdersController extends CrudController(Order) {}, [Controller('orders')])],
  });
  const [embed, query, serializer] = [EmbedService, QueryService, SerializerService].map((type) =>
    app.get(type),
  );

  const toText = (found) => JSON.stringify(serializer.serialize(found, Order));

  let loaded;
  return {
    get: async (id) => toText(await query.findOne(Order, id, graph)),
    page: async () => toText(await query.find(Order, { ...graph, limit: PAGE_SIZE })),
    insertRow: (values) => embed.insert(Order, values, []),
    updateRow: (values) => embed.update(Order, values, []),
    insert: (document) => embed.insert(Order, document),
    edit: (document) => embed.update(Order, document),
    load: async () => void (loaded = await findPage(entities)),
    serialize: () => JSON.stringify(serializer.serialize(loaded)),
    serve: async () => ({ origin: await listen(), listQuery: `?include=items.notes&limit=${PAGE_SIZE}` }),
  };
}

import { Controller } from '@nestjs/common';
import {
  CrudController,
  Embedded,
  EmbedService,
  QueryService,
  ResourcesModule,
  SerializerService,
} from '../library.js';
import { PAGE_SIZE } from '../orders/documents.js';
import { decorate } from './shared/decorate.js';
import { defineEntities, findPage } from './shared/entities.js';
import { startNest } from './shared/nest-app.js';

export async function open(url, options) {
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

  let loaded;
  return {
    insert: (document) => embed.insert(Order, document),
    edit: (document) => embed.update(Order, document),
    async read() {
      const orders = await query.find(Order, { include: ['items.notes'], limit: PAGE_SIZE });
      return JSON.stringify(serializer.serialize(orders, Order));
    },
    load: async () => void (loaded = await findPage(entities)),
    serialize: () => JSON.stringify(serializer.serialize(loaded)),
    serve: async () => ({ origin: await listen(), listQuery: `?include=items.notes&limit=${PAGE_SIZE}` }),
  };
}

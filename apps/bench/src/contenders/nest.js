import { Controller, Get, NotFoundException, Param, ParseIntPipe } from '@nestjs/common';
import { decorate } from './shared/decorate.js';
import { defineEntities, findPage, graphInclude } from './shared/entities.js';
import { startNest } from './shared/nest-app.js';

export async function open(url, options) {
  const entities = defineEntities();

  class OrdersController {
    list() {
      return findPage(entities, options);
    }

    async get(id) {
      const order = await entities.Order.findByPk(id, { include: graphInclude(entities, options) });
      if (!order) throw new NotFoundException();
      return order;
    }
  }
  Param('id', ParseIntPipe)(OrdersController.prototype, 'get', 0);
  decorate(OrdersController, [Controller('orders')], { list: [Get()], get: [Get(':id')] });

  const { listen } = await startNest(url, entities, { controllers: [OrdersController] });
  return { serve: async () => ({ origin: await listen(), listQuery: '' }) };
}

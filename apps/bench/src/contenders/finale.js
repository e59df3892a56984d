import { once } from 'node:events';
import express from 'express';
import finale from 'finale-rest';
import { PAGE_SIZE } from '../orders/documents.js';
import { connect, defineEntities, graphInclude } from './shared/entities.js';

export function open(url, options) {
  const entities = defineEntities();
  const app = express();
  finale.initialize({ app, sequelize: connect(url, entities) });
  finale.resource({
    model: entities.Order,
    endpoints: ['/orders', '/orders/:id'],
    include: graphInclude(entities, options),
  });

  return {
    async serve() {
      const server = app.listen(0, '127.0.0.1');
      await once(server, 'listening');
      return {
        origin: `http://127.0.0.1:${server.address().port}`,
        listQuery: `?count=${PAGE_SIZE}&sort=id`,
      };
    },
  };
}

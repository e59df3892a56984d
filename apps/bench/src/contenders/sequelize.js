import { connect, defineEntities, findPage, graphInclude } from './shared/entities.js';

export function open(url, options) {
  const entities = defineEntities();
  const { Order } = entities;
  connect(url, entities);

  // JSON.stringify calls each order's `toJSON`.
  let loaded;
  return {
    get: async (id) => JSON.stringify(await Order.findByPk(id, { include: graphInclude(entities, options) })),
    page: async () => JSON.stringify(await findPage(entities, options)),
    insertRow: (values) => Order.create(values),

    // The UPDATE checks the version again.
    async updateRow({ id, version, ...values }) {
      const order = await Order.findByPk(id);
      if (order.version !== version) throw new Error('Stale version.');
      return order.update(values);
    },

    load: async () => void (loaded = await findPage(entities)),
    serialize: () => JSON.stringify(loaded),
  };
}

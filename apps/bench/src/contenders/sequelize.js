import { connect, defineEntities, findPage } from './shared/entities.js';

export function open(url, options) {
  const entities = defineEntities();
  connect(url, entities);

  // JSON.stringify calls each order's `toJSON`.
  let loaded;
  return {
    read: async () => JSON.stringify(await findPage(entities, options)),
    load: async () => void (loaded = await findPage(entities)),
    serialize: () => JSON.stringify(loaded),
  };
}

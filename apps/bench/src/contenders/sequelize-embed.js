import sequelizeEmbed from 'sequelize-embed';
import { connect, defineEntities } from './shared/entities.js';

export function open(url) {
  const entities = defineEntities();
  const { Order, Item } = entities;
  const embed = sequelizeEmbed(connect(url, entities));
  const { mkInclude } = embed.util.helpers;
  const include = [mkInclude(Order.associations.items, mkInclude(Item.associations.notes))];

  // It opens its own transaction. Its first statement updates the order by version, which takes the lock.
  return {
    insert: (document) => embed.insert(Order, document, include),
    edit: (document) => embed.update(Order, document, include),
  };
}

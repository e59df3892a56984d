import type { Model } from 'sequelize-typescript';

export { embed } from './nested-writes.js';

export declare class Order extends Model {
  items: Item[];
}

declare class Item extends Model {
  quantity: number;
}

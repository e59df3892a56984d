import type { Sequelize } from 'sequelize-typescript';
import type { Order } from './errors.js';

export { embed, Order } from './errors.js';
export declare const sequelize: Sequelize;
export declare function sendReceipt(order: Order): Promise<void>;

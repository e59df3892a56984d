export { embed, Order } from './errors.js';

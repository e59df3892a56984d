import { IsIn, Length, Matches, Min } from 'class-validator';
import { Column, DataType, HasMany, Model, Sequelize, Table } from 'sequelize-typescript';
import { PAGE_SIZE } from '../../orders/documents.js';
import { MAX_TEXT, SKU, STATUSES, totalOf } from '../../orders/rules.js';
import { POOL } from '../index.js';
import { decorate } from './decorate.js';

export const connectionOptions = {
  dialect: 'postgres',
  logging: false,
  pool: { max: POOL.size, idle: POOL.idleMs },
};

/** The entities of every contender that is built on Sequelize. */
export function defineEntities({ classValidator = false } = {}) {
  const required = (type, options) => Column({ type, allowNull: false, ...options });
  const key = () => [Column({ type: DataType.INTEGER, primaryKey: true, autoIncrement: true })];
  const validated = (type, validate, decorator) =>
    classValidator ? [required(type), decorator] : [required(type, { validate })];
  const text = () => validated(DataType.TEXT, { len: [1, MAX_TEXT] }, Length(1, MAX_TEXT));
  const table = (tableName, options) => [Table({ tableName, ...options })];

  class Order extends Model {}
  class Item extends Model {}
  class Note extends Model {}

  decorate(Order, table('orders', { version: true }), {
    id: key(),
    reference: text(),
    status: validated(DataType.TEXT, { isIn: [STATUSES] }, IsIn(STATUSES)),
    version: [required(DataType.INTEGER, { defaultValue: 1 })],
    items: [HasMany(() => Item, 'orderId')],
  });
  decorate(Item, table('items', { hooks: { beforeSave: (item) => void (item.total = totalOf(item)) } }), {
    id: key(),
    orderId: [required(DataType.INTEGER)],
    sku: validated(DataType.TEXT, { is: SKU }, Matches(SKU)),
    quantity: validated(DataType.INTEGER, { min: 1 }, Min(1)),
    price: [required(DataType.DECIMAL(10, 2))],
    total: [Column(DataType.DECIMAL(12, 2))],
    notes: [HasMany(() => Note, 'itemId')],
  });
  decorate(Note, table('notes', { timestamps: false }), {
    id: key(),
    itemId: [required(DataType.INTEGER)],
    body: text(),
  });
  return { Order, Item, Note };
}

export function connect(url, entities) {
  return new Sequelize(url, { ...connectionOptions, models: Object.values(entities) });
}

/** Items and notes: by one join, or with `separate` by one statement each. */
export function graphInclude({ Item, Note }, { separate = false } = {}) {
  return [{ model: Item, as: 'items', separate, include: [{ model: Note, as: 'notes', separate }] }];
}

export function findPage(entities, options) {
  return entities.Order.findAll({
    include: graphInclude(entities, options),
    order: ['id'],
    limit: PAGE_SIZE,
  });
}

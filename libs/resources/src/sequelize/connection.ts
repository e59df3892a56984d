import type { Sequelize } from 'sequelize';
import { ofSequelize, type SequelizeInternals } from './internals.js';

/** The options the connection was made with, those of `@nestjs/sequelize` among them. */
export function connectionOptions(sequelize: Sequelize): SequelizeInternals['options'] {
  return ofSequelize(sequelize).options;
}

/** Whether `@nestjs/sequelize` syncs this connection's tables at boot. */
export function syncsTables(sequelize: Sequelize): boolean {
  const { autoLoadModels = false, synchronize = true } = connectionOptions(sequelize);
  return autoLoadModels && synchronize;
}

export function normalizeType(sequelize: Sequelize, type: unknown): unknown {
  return ofSequelize(sequelize).normalizeDataType(type);
}

import type { Sequelize } from 'sequelize';
import { ofSequelize } from './internals.js';

/**
 * Under `prependSearchPath`, the path that Sequelize sets for a statement that names none. It leaves each path on the
 * client, for whoever has it next. Undefined without that option.
 */
export function prependedSearchPath(sequelize: Sequelize): string | undefined {
  const { dialectOptions, query, searchPath } = ofSequelize(sequelize).options;
  return dialectOptions?.prependSearchPath ? (query?.searchPath ?? searchPath) || 'DEFAULT' : undefined;
}

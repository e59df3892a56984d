import type { InjectionToken, Provider } from '@nestjs/common';
import { getConnectionToken } from '@nestjs/sequelize';
import { Sequelize } from 'sequelize';
import { noteConnectionFailure } from './errors/lost-connection.js';
import { declarationError } from './errors/resource-error.js';
import type { ResourcesModuleOptions } from './resources-options.js';
import { guardConnects } from './sequelize/connects.js';

/** Under this token `forRoot` gives its Sequelize to the modules of `forFeature`. */
export function connectionToken(connection: string): string {
  return `nestjs-sequelize-resources:connection:${connection}`;
}

/** Finds a connection's Sequelize: the application's own, or that of `@nestjs/sequelize`. */
export function connectionProvider(
  connection: string,
  options: Pick<ResourcesModuleOptions, 'sequelize'>,
): Provider {
  const provide = connectionToken(connection);
  const { sequelize: given } = options;
  if (given instanceof Sequelize) return { provide, useFactory: () => guarded(given) };
  if ('sequelize' in options && !['string', 'symbol', 'function'].includes(typeof given))
    throw failure(
      '`sequelize` must be a Sequelize, or the token of its provider. Look for a circular import.',
    );

  const tokens = given === undefined ? usualTokens(connection) : [given];
  return {
    provide,
    inject: tokens.map((token) => ({ token, optional: true })),
    useFactory(...provided: unknown[]) {
      const found = provided.find((value) => value !== undefined);
      if (found instanceof Sequelize) return guarded(found);
      if (found !== undefined) {
        throw failure(
          `The provider ${nameOf(tokens[0]!)} must give a Sequelize. If it does, \`npm ls sequelize\` will show two copies.`,
        );
      }
      throw failure(
        given === undefined
          ? `There is no Sequelize connection named "${connection}". Import SequelizeModule.forRoot with that name, or give your own as \`sequelize\`.`
          : `No provider ${nameOf(given)} is in reach. Export it from its module, and list that module in \`imports\`.`,
      );
    },
  };
}

function guarded(sequelize: Sequelize): Sequelize {
  guardConnects(sequelize, noteConnectionFailure);
  return sequelize;
}

function usualTokens(connection: string): InjectionToken[] {
  const token = getConnectionToken(connection);
  return connection === 'default' ? [token, Sequelize] : [token];
}

function nameOf(token: InjectionToken): string {
  return typeof token === 'function' ? token.name : String(token);
}

function failure(problem: string): Error {
  return declarationError('ResourcesModule', problem);
}

import { Injectable } from '@nestjs/common';
import type { Transaction } from 'sequelize';
import { getModelName } from 'sequelize-typescript';
import { declarationError } from '../errors/resource-error.js';
import { unknownName } from '../errors/suggest.js';
import { sequelizeOf } from '../sequelize/transactions.js';
import type { Connection, Entity } from './entity.js';

/** Picks the connection when one entity class serves several, as with a database per tenant. */
export interface ConnectionChoice {
  readonly connection?: string;
  readonly transaction?: Transaction | null;
}

/** The entities of one application, on all of its connections. */
@Injectable()
export class Catalog {
  private readonly described: Connection[] = [];
  private readonly byModel = new Map<object, Entity[]>();
  private readonly listeners: ((connection: Connection) => void)[] = [];

  get connections(): readonly Connection[] {
    return this.described;
  }

  add(connection: Connection): void {
    if (this.described.some(({ name }) => name === connection.name)) {
      throw declarationError(
        'ResourcesModule',
        `forRoot was called twice for the connection "${connection.name}". Use forFeature for further entities.`,
      );
    }
    for (const entity of connection.entities) {
      for (const model of classesOf(entity)) {
        const entities = [...this.entitiesOf(model), entity];
        if (entities.length > 1 && entities.some((one) => !one.connection.sequelize.repositoryMode)) {
          const names = entities
            .map((one) => `"${one.connection.name}"`)
            .sort()
            .join(' and ');
          throw declarationError(
            entity.name,
            `It is registered on the connections ${names}. Set \`repositoryMode: true\` on both.`,
          );
        }
        this.byModel.set(model, entities);
      }
    }
    this.described.push(connection);
    for (const listener of this.listeners) listener(connection);
  }

  /** Calls `listener` for each connection: at once for those known, and for the rest as they boot. */
  onConnection(listener: (connection: Connection) => void): void {
    this.listeners.push(listener);
    this.described.forEach(listener);
  }

  /** All connections, or the one that a call names or whose transaction it gives. */
  chosen({ connection: wanted, transaction }: ConnectionChoice, service: string): Connection[] {
    const names = this.described.map(({ name }) => name);
    if (wanted !== undefined && !names.includes(wanted))
      throw declarationError(service, unknownName('connection', wanted, names));
    const chosen = this.described.filter(
      ({ name, sequelize }) =>
        (wanted ?? name) === name && (!transaction || sequelizeOf(transaction) === sequelize),
    );
    if (transaction && chosen.length === 0)
      throw declarationError(service, 'The transaction is of another connection.');
    return chosen;
  }

  /** The entity on each connection that has it. */
  entitiesOf(model: object): readonly Entity[] {
    return this.byModel.get(model) ?? [];
  }

  entity(model: { readonly name: string }, { connection, transaction }: ConnectionChoice = {}): Entity {
    const candidates = this.entitiesOf(model);
    if (candidates.length === 0) {
      const problem = this.entitiesOf(Object.getPrototypeOf(model) as object).length
        ? 'A scoped or derived model is not an entity. Pass the class itself, with a filter.'
        : 'It is not registered. List it in ResourcesModule.forRoot({ entities }) or forFeature.';
      throw declarationError(model.name, problem);
    }
    const [chosen, ...others] = candidates.filter(
      (entity) =>
        (connection === undefined || entity.connection.name === connection) &&
        (!transaction || entity.connection.sequelize === sequelizeOf(transaction)),
    );
    if (!chosen) {
      const asked = [
        connection !== undefined && `the connection "${connection}"`,
        transaction && "the given transaction's connection",
      ];
      const names = candidates.map((entity) => `"${entity.connection.name}"`).join(', ');
      throw declarationError(
        model.name,
        `It is registered on ${names}, not on ${asked.filter(Boolean).join(' and ')}.`,
      );
    }
    if (others.length === 0) return chosen;
    const fallback = candidates.find((entity) => entity.connection.name === 'default');
    if (!fallback)
      throw declarationError(model.name, 'It is on several connections. Pass the `connection` option.');
    return fallback;
  }
}

/** In repository mode the bound model is a subclass of the declared one, except for a string `through`, which has no class. */
function classesOf({ model, connection }: Entity): object[] {
  const isRepository = connection.sequelize.repositoryMode && getModelName(model.prototype) !== undefined;
  return isRepository ? [model, Object.getPrototypeOf(model) as object] : [model];
}

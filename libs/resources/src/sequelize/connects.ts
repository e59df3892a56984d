import type { Client, ClientConfig } from 'pg';
import type { Sequelize } from 'sequelize';

interface Connector {
  lib: { Client: new (config: ClientConfig) => Client };
  connect: (config: object) => Promise<Client>;
}

const guarded = new WeakSet<Sequelize>();

/**
 * Tells `onFailure` of what breaks a connection, or keeps it from being set up: Sequelize passes that on as pg gave it.
 * Sequelize also listens for a client's errors only a moment after it has connected, and one before that ends the process.
 */
export function guardConnects(sequelize: Sequelize, onFailure: (error: unknown) => void): void {
  if (guarded.has(sequelize) || sequelize.getDialect() !== 'postgres') return;
  guarded.add(sequelize);
  const connector = sequelize.connectionManager as unknown as Connector;
  const { lib, connect } = connector;

  class GuardedClient extends lib.Client {
    /** Under replication Sequelize's own listener throws without this, which it sets only after the set-up. */
    queryType = 'write';

    constructor(config: ClientConfig) {
      super(config);
      this.on('error', onFailure);
    }
  }
  connector.lib = Object.create(lib, { Client: { value: GuardedClient } }) as Connector['lib'];
  connector.connect = (config) =>
    connect.call(connector, config).catch((error: unknown) => {
      onFailure(error);
      throw error;
    });
}

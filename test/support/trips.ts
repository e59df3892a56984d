import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { startApp } from './app.js';
import { createScratchDatabase } from './database.js';

// The first bytes of the messages that ask for ReadyForQuery: Query and Sync.
const ENDS_A_TRIP = new Set(['Q', 'S'].map((type) => type.charCodeAt(0)));

/** A relay before the database at `url`, which counts how often a client asks the server for an answer. */
async function startRelay(url) {
  const target = new URL(url);
  const sockets = new Set();
  const relay = { trips: 0 };
  const server = createServer({ noDelay: true }, (client) => {
    const database = connect({ host: target.hostname, port: Number(target.port), noDelay: true });
    for (const socket of [client, database]) {
      sockets.add(socket);
      socket
        .on('error', () => undefined)
        .on('close', () => [client, database].forEach((end) => end.destroy()));
    }
    let unread = Buffer.alloc(0);
    // Only the startup message has no type before its length.
    let typeBytes = 0;
    client.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= typeBytes + 4 && unread.length >= typeBytes + unread.readInt32BE(typeBytes)) {
        if (typeBytes && ENDS_A_TRIP.has(unread[0])) relay.trips++;
        unread = unread.subarray(typeBytes + unread.readInt32BE(typeBytes));
        typeBytes = 1;
      }
    });
    client.pipe(database).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const relayed = Object.assign(new URL(url), { hostname: '127.0.0.1', port: server.address().port });
  const close = () => {
    for (const socket of sockets) socket.destroy();
    server.close();
  };
  return Object.assign(relay, { url: relayed.href, close });
}

/** `useApp` behind the relay, with a pool of one. `trips(work)` gives the round trips that `work` takes. */
export function useCountedApp({ keepRows = false, sequelize = {}, ...options }) {
  const handle = {};
  let database, relay;
  beforeAll(async () => {
    database = await createScratchDatabase();
    relay = await startRelay(database.url);
    const pool = { max: 1, min: 1, idle: 600_000 };
    Object.assign(handle, await startApp({ ...options, url: relay.url, sequelize: { pool, ...sequelize } }));
    handle.directUrl = database.url;
    handle.trips = async (work) => {
      const before = relay.trips;
      await work();
      // A statement that the caller did not wait for counts too.
      while (handle.sequelize.connectionManager.pool.using > 0) await sleep(1);
      return relay.trips - before;
    };
  });
  if (!keepRows) beforeEach(() => handle.reset());
  afterAll(async () => {
    await handle.close?.();
    relay?.close();
    await database?.drop();
  });
  return handle;
}

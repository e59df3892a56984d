// Serves PGlite on the given folder, tells its parent the port, and closes the data when the parent lets go.
import { existsSync, renameSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { PGlite } from '@electric-sql/pglite';
import { btree_gist } from '@electric-sql/pglite/contrib/btree_gist';
import { citext } from '@electric-sql/pglite/contrib/citext';
import { hstore } from '@electric-sql/pglite/contrib/hstore';
import { pg_trgm } from '@electric-sql/pglite/contrib/pg_trgm';
import { unaccent } from '@electric-sql/pglite/contrib/unaccent';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { lock } from './data-folder.mjs';

const READY_AND_IDLE = Buffer.from('Z\0\0\0\x05I');

const folder = process.argv[2];
const released = new Promise((resolve) => {
  process.on('disconnect', resolve).on('SIGTERM', resolve);
  if (!process.connected) resolve();
});
process.on('exit', await lockFolder());
if (!existsSync(folder)) await createData();
const database = await PGlite.create(folder, {
  extensions: { btree_gist, citext, hstore, pg_trgm, unaccent },
});
const server = new PGLiteSocketServer({ db: takenInTurns(database), port: 0, maxConnections: 100 });
await server.start();
if (process.connected) process.send(Number(server.getServerConn().split(':').at(-1)));

await released;
await server.stop();
await database.close();
process.exit();

/** PGlite does not lock its folder, and the process of the last start may still be closing it. */
async function lockFolder(attempts = 100) {
  try {
    return lock(`${folder}.pid`);
  } catch (error) {
    if (error.code !== 'EBUSY' || attempts === 0) throw error;
    await sleep(100);
    return lockFolder(attempts - 1);
  }
}

/** A first start that is cut short must not leave half a database. */
async function createData() {
  const draft = `${folder}.new`;
  rmSync(draft, { recursive: true, force: true });
  await (await PGlite.create(draft)).close();
  renameSync(draft, folder);
}

/**
 * All connections share PGlite's one session. The socket server lets another one in whenever it sees no
 * transaction, even between a statement's Parse and its Bind. So the session counts as taken until it says it is idle.
 */
function takenInTurns(session) {
  let tail = READY_AND_IDLE;
  return {
    isInTransaction: () => !tail.equals(READY_AND_IDLE),
    runExclusive: (work) => session.runExclusive(work),
    execProtocolRawStream(message, { onRawData }) {
      tail = Buffer.alloc(0);
      return session.execProtocolRawStream(message, {
        onRawData(data) {
          tail = Buffer.concat([tail, data.subarray(-READY_AND_IDLE.length)]).subarray(
            -READY_AND_IDLE.length,
          );
          onRawData(data);
        },
      });
    },
    // The socket server rolls back what a connection left open.
    async exec(text) {
      await session.exec(text);
      tail = READY_AND_IDLE;
    },
  };
}

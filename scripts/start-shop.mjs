// Runs the built shop, on a database of its own unless DATABASE_URL names one.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isInstalled, notFound } from './postgres/binaries.mjs';
import { lock, reachableFolder } from './postgres/data-folder.mjs';
import { startPglite } from './postgres/pglite.mjs';
import { startPostgres } from './postgres/server.mjs';

// By default a signal skips the `exit` listeners that stop the database. Once open, the shop exits by itself.
let open = false;
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => open || process.exit());
if (process.env.npm_lifecycle_event) stopWithParent();

try {
  process.env.DATABASE_URL ||= await startDatabase();
  await import('../dist/apps/shop/main.js');
  open = true;
} catch (error) {
  console.error(explain(error));
  process.exit(1);
}

/** Neither kind of database can read the other's files, so each has a folder of its own. */
async function startDatabase() {
  const home = fileURLToPath(new URL('../.data', import.meta.url));
  process.on('exit', lock(join(home, 'pid')));
  const [postgres, pglite] = [join(home, 'postgres'), join(home, 'pglite')];
  const [url, other] = isInstalled()
    ? [await onPostgres(postgres), pglite]
    : [await onPglite(pglite), postgres];
  if (existsSync(other)) console.log(`The data in ${other} is of the other kind, and is left as it is.`);
  return url;
}

async function onPglite(folder) {
  console.log(`${notFound()}\nThe shop runs on PGlite, which keeps its data in ${folder}`);
  return (await startPglite(folder)).url;
}

async function onPostgres(path) {
  const folder = reachableFolder(path);
  const server = await startPostgres({ folder });
  process.prependListener('exit', server.stop);
  console.log(`The shop runs on PostgreSQL, which keeps its data in ${folder}`);
  return server.url;
}

/** npm passes a signal only to the shell that it ran us in, and some shells die without passing it on. */
function stopWithParent() {
  const parent = process.ppid;
  const watch = setInterval(() => {
    if (process.ppid === parent) return;
    clearInterval(watch);
    process.kill(process.pid, 'SIGTERM');
  }, 200).unref();
}

function explain(error) {
  if (error.code === 'EADDRINUSE') return `Port ${error.port} is in use. Choose another with PORT.`;
  return ['EBUSY', 'ENOPOSTGRES'].includes(error.code) ? error.message : error;
}

// Runs the built shop, on a PostgreSQL server of its own unless DATABASE_URL names one.
import { fileURLToPath } from 'node:url';
import { claimDataFolder } from './postgres/data-folder.mjs';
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

async function startDatabase() {
  const { folder, release } = claimDataFolder(fileURLToPath(new URL('../.data', import.meta.url)));
  process.on('exit', release);
  const server = await startPostgres({ folder });
  process.prependListener('exit', server.stop);
  console.log(`PostgreSQL keeps its data in ${folder}`);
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

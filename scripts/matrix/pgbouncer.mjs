// Runs the suite through PgBouncer in transaction mode.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serverAccount } from '../postgres/account.mjs';
import { freePort, startPostgres } from '../postgres/server.mjs';
import { inScratchFolder, run } from './run.mjs';

// Debian installs it where only root's PATH looks.
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
if (spawnSync('pgbouncer', ['--version'], { env, stdio: 'inherit' }).status !== 0) {
  console.error('This needs PgBouncer. On Debian: apt-get install pgbouncer');
  process.exit(2);
}

await inScratchFolder(async (folder) => {
  const server = await startPostgres({ settings: { fsync: 'off', max_connections: 400 } });
  const url = new URL(server.url);
  const port = await freePort();
  writeFileSync(join(folder, 'users'), `"${url.username}" "${url.password}"\n`);
  writeFileSync(
    join(folder, 'pgbouncer.ini'),
    `[databases]
* = host=${url.hostname} port=${url.port}

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = ${join(folder, 'users')}
; Tests log in as roles that they create.
auth_user = ${url.username}
pool_mode = transaction
max_client_conn = 400
; Hands each transaction another server connection, so that any reliance on session state shows.
server_round_robin = 1
; What a test sets for its session must not reach the next client.
server_reset_query_always = 1
`,
  );

  const bouncer = spawn('pgbouncer', ['--quiet', 'pgbouncer.ini'], {
    ...serverAccount,
    cwd: folder,
    env,
    stdio: 'inherit',
  });
  try {
    await once(bouncer, 'spawn');
    url.port = String(port);
    run('npm', ['test', '--', ...process.argv.slice(2)], {
      env: { ...process.env, DATABASE_URL: url.href, BEHIND_POOLER: 'true' },
    });
  } finally {
    bouncer.kill('SIGKILL');
    server.stop();
  }
});

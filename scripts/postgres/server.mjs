import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serverAccount } from './account.mjs';
import { openBinaries } from './binaries.mjs';

/**
 * Starts a PostgreSQL server on loopback. With `folder` its data outlives it; without, it is scratch.
 * It is driven through pg_ctl, so that Ctrl-C reaches the application first and the server stops after it.
 */
export async function startPostgres({ folder, settings = {} } = {}) {
  const home = folder ?? mkdtempSync(join(tmpdir(), 'resources-postgres-'));
  const [data, passwordFile, log] = ['data', 'password', 'log'].map((name) => join(home, name));
  const versionFile = join(data, 'PG_VERSION');
  const major = existsSync(versionFile) ? Number(readFileSync(versionFile, 'utf8')) : undefined;
  const binaries = openBinaries(major);
  const run = (command, ...args) =>
    spawnSync(join(binaries.folder, command), ['-D', data, ...args], {
      ...serverAccount,
      cwd: home,
      encoding: 'utf8',
    });
  const mustRun = (command, ...args) => {
    const { status, stderr, error } = run(command, ...args);
    if (status === 0) return;
    throw new Error(
      `${command} failed: ${error ?? stderr}${existsSync(log) ? readFileSync(log, 'utf8').slice(-2000) : ''}`,
    );
  };

  if (!major) {
    mkdirSync(home, { recursive: true });
    writeFileSync(passwordFile, randomBytes(16).toString('hex'), { mode: 0o600 });
    if (serverAccount)
      for (const path of [home, passwordFile]) chownSync(path, serverAccount.uid, serverAccount.gid);
    const locale = process.platform === 'linux' ? 'C.UTF-8' : 'C';
    mustRun(
      'initdb',
      '-U',
      'postgres',
      '-A',
      'scram-sha-256',
      `--pwfile=${passwordFile}`,
      '-E',
      'UTF8',
      `--locale=${locale}`,
      ...(folder ? [] : ['--no-sync']),
    );
  }

  const port = await freePort();
  const flags = Object.entries({
    listen_addresses: '127.0.0.1',
    port,
    unix_socket_directories: '""',
    ...settings,
  });
  const start = () =>
    mustRun(
      'pg_ctl',
      'start',
      '-w',
      '-l',
      log,
      '-o',
      flags.map(([name, value]) => `-c ${name}=${value}`).join(' '),
    );
  const halt = (mode = 'fast') => run('pg_ctl', 'stop', '-w', '-m', mode);

  // A killed run leaves its server behind.
  halt();
  start();
  return {
    url: `postgres://postgres:${readFileSync(passwordFile, 'utf8')}@127.0.0.1:${port}/postgres`,
    data,
    start,
    halt,
    stop() {
      halt();
      binaries.close();
      if (!folder) rmSync(home, { recursive: true, force: true });
    },
  };
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

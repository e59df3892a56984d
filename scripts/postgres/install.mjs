// Installs PostgreSQL into a cache folder. It needs no root, and changes nothing of the system.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { serverAccount, serverCanReach } from './account.mjs';

const NAME = 'nestjs-sequelize-resources';
const CONDA_MAJOR = 17;

const installers = [
  { source: 'conda-forge', tool: 'micromamba', install: withMicromamba },
  { source: "Debian's packages", tool: 'apt-get', install: withApt },
];

/** Where an earlier install may be. Each is a link, which is made only once its install is whole. */
export function cachedFolders() {
  return caches().map((cache) => join(cache, 'postgres-bin'));
}

/** Gives the folder of the programs, or undefined when no way worked. `works` tries such a folder. */
export function installIntoCache(works) {
  const usable = installers.filter(({ tool }) => has(tool));
  const cache = usable.length > 0 && caches().find(isUsable);
  if (!cache) return undefined;
  for (const { source, install } of usable) {
    console.error(`Installing it from ${source} into ${cache}. This is done once.`);
    // A conda environment cannot be moved, so each attempt stays where it began.
    const prefix = mkdtempSync(join(cache, 'postgres-'));
    const downloads = join(prefix, 'downloads');
    try {
      mkdirSync(downloads);
      const folder = install(join(prefix, 'files'), downloads);
      rmSync(downloads, { recursive: true });
      run('chmod', ['-R', 'a+rX', prefix]);
      if (!works(folder)) throw new Error('Its server does not run, or is too old.');
      rmSync(join(cache, 'postgres-bin'), { force: true });
      symlinkSync(folder, join(cache, 'postgres-bin'));
      return folder;
    } catch (error) {
      console.error(`That failed: ${error.message}`);
      rmSync(prefix, { recursive: true, force: true });
    }
  }
  return undefined;
}

/** What installs PostgreSQL on this system. */
export function installCommand() {
  if (process.platform === 'darwin') return `brew install postgresql@${CONDA_MAJOR}`;
  if (process.platform === 'win32') return `winget install PostgreSQL.PostgreSQL.${CONDA_MAJOR}`;
  const [, command = 'apt-get install postgresql'] =
    [
      ['dnf', 'dnf install postgresql-server postgresql-contrib'],
      ['apk', 'apk add postgresql postgresql-contrib'],
      ['pacman', 'pacman -S postgresql'],
    ].find(([tool]) => has(tool)) ?? [];
  return serverAccount ? command : `sudo ${command}`;
}

/** The server's account cannot enter root's home, and some accounts have no home. */
function caches() {
  const own = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  const inCheckout = fileURLToPath(new URL('../../node_modules/.cache', import.meta.url));
  const others = serverAccount ? (serverCanReach(own) ? [] : ['/var/cache']) : [inCheckout];
  return [own, ...others].map((folder) => join(folder, NAME));
}

function isUsable(cache) {
  try {
    mkdirSync(cache, { recursive: true });
    accessSync(cache, constants.W_OK);
    return serverCanReach(cache);
  } catch {
    return false;
  }
}

function withMicromamba(prefix, downloads) {
  const packages = ['--override-channels', '-c', 'conda-forge', `postgresql=${CONDA_MAJOR}`];
  run('micromamba', ['create', '-y', '-q', '-r', downloads, '-p', prefix, ...packages], {
    env: { ...process.env, XDG_CACHE_HOME: downloads },
  });
  return join(prefix, 'bin');
}

function withApt(prefix, downloads) {
  // The system's own lists may be stale or empty, and only root can update them.
  mkdirSync(join(downloads, 'lists/partial'), { recursive: true });
  const settings = [`Dir::State::Lists=${downloads}/lists`, `Dir::Cache=${downloads}`, 'Debug::NoLocking=1'];
  const apt = (tool, ...args) =>
    run(tool, [...settings.flatMap((setting) => ['-o', setting]), ...args], {
      cwd: downloads,
      env: { ...process.env, LC_ALL: 'C' },
    });
  apt('apt-get', 'update');
  const [server, major] = /postgresql-(\d+)/.exec(apt('apt-cache', 'depends', 'postgresql'));
  const missing = apt('apt-get', 'install', '--simulate', '--no-install-recommends', server);
  // LLVM is most of the download, and only compiles queries, which the server does without.
  const libraries = missing.match(/(?<=^Inst )lib(?!llvm|z3|c6|\S*-perl)\S+/gm) ?? [];
  apt('apt-get', 'download', ...new Set([server, `postgresql-client-${major}`, 'libpq5', ...libraries]));
  for (const file of readdirSync(downloads).filter((name) => name.endsWith('.deb')))
    run('dpkg-deb', ['-x', join(downloads, file), prefix]);
  const home = join(prefix, 'usr/lib/postgresql', major);
  rmSync(join(home, 'lib/llvmjit.so'), { force: true });
  return writeLaunchers(prefix, join(home, 'bin'));
}

/** Unpacked programs would not find their libraries, so each gets a script that says where those are. */
function writeLaunchers(prefix, programs) {
  const libraries = ['usr/lib', 'lib']
    .map((name) => join(prefix, name))
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
    .filter((folder) => /-linux-\w+$/.test(folder));
  const quoted = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
  const folder = join(prefix, 'bin');
  mkdirSync(folder, { recursive: true });
  for (const name of readdirSync(programs)) {
    const command = `LD_LIBRARY_PATH=${quoted(libraries.join(':'))} exec ${quoted(join(programs, name))} "$@"`;
    writeFileSync(join(folder, name), `#!/bin/sh\n${command}\n`, { mode: 0o755 });
  }
  return folder;
}

function has(tool) {
  return spawnSync(tool, ['--version']).status === 0;
}

function run(command, args, options) {
  return execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 26, ...options });
}

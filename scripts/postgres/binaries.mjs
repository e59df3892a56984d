import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { serverCanReach } from './account.mjs';
import { cachedFolders, installCommand, installIntoCache } from './install.mjs';

const OLDEST_MAJOR = 14;

/** Debian, Red Hat, Homebrew and Windows keep the server's programs out of the PATH, in a folder for each version. */
const HOMES = [
  ['/usr/lib/postgresql', /^\d/],
  ['/usr', /^pgsql-\d/],
  ['/opt/homebrew/opt', /^postgresql@/],
  ['/usr/local/opt', /^postgresql@/],
  ['C:\\Program Files\\PostgreSQL', /^\d/],
];

/** Whether the machine has a PostgreSQL of its own. One that the tests installed does not count. */
export function isInstalled() {
  return findIn(installedFolders()) !== undefined;
}

export function notFound(major) {
  const wanted = major ? `${major}, which made the existing data,` : `${OLDEST_MAJOR} or later`;
  const { POSTGRES_BIN } = process.env;
  return `PostgreSQL ${wanted} was not found${POSTGRES_BIN ? ` in ${POSTGRES_BIN}, which POSTGRES_BIN names` : ''}.`;
}

/**
 * The folder that holds `initdb` and `pg_ctl`: that of an installed PostgreSQL, or else of one in our cache, which is
 * filled if need be. With `major` it must be of that version, as existing data needs.
 */
export function openBinaries(major) {
  const folder = findIn([...installedFolders(), ...cachedFolders()], major) ?? install(major);
  if (serverCanReach(folder)) return { folder, close() {} };

  // A folder under /root is closed to other accounts.
  const copy = mkdtempSync(join(tmpdir(), 'resources-postgres-bin-'));
  cpSync(dirname(folder), copy, { recursive: true, verbatimSymlinks: true });
  execFileSync('chmod', ['-R', 'a+rX', copy]);
  return { folder: join(copy, 'bin'), close: () => rmSync(copy, { recursive: true, force: true }) };
}

function install(major) {
  if (major) throw failure(`${notFound(major)} Install it, or set POSTGRES_BIN to the folder of its pg_ctl.`);
  console.error(`\n${notFound()}`);
  const folder = installIntoCache((candidate) => findIn([candidate]) !== undefined);
  if (folder) return folder;
  throw failure(
    `A PostgreSQL server is needed, and none could be installed. Run:\n\n  ${installCommand()}\n`,
  );
}

function failure(message) {
  return Object.assign(new Error(message), { code: 'ENOPOSTGRES' });
}

function findIn(folders, major) {
  const fits = (found) => (major ? found === major : found >= OLDEST_MAJOR);
  const folder = folders.find((candidate) => fits(majorIn(candidate)));
  return folder && dirname(realpathSync(join(folder, programFile('pg_ctl'))));
}

function installedFolders() {
  const { POSTGRES_BIN, PATH = '' } = process.env;
  if (POSTGRES_BIN) return [POSTGRES_BIN];
  const newestFirst = (one, other) => other.localeCompare(one, 'en', { numeric: true });
  const versioned = HOMES.filter(([home]) => existsSync(home)).flatMap(([home, pattern]) =>
    readdirSync(home)
      .filter((name) => pattern.test(name))
      .sort(newestFirst)
      .map((name) => join(home, name, 'bin')),
  );
  return [...PATH.split(delimiter), ...versioned];
}

/** A package of clients can have `pg_ctl` without a server, and that fails to tell its version here. */
function majorIn(folder) {
  const control = join(folder, programFile('pg_ctl'));
  if (!existsSync(control)) return undefined;
  const server = join(dirname(realpathSync(control)), programFile('postgres'));
  return Number(spawnSync(server, ['--version'], { encoding: 'utf8' }).stdout?.match(/\d+/)?.[0]);
}

function programFile(name) {
  return process.platform === 'win32' ? `${name}.exe` : name;
}

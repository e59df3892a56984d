import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';

const OLDEST_MAJOR = 14;

/** PostgreSQL refuses to run as root, so root hands it to the unprivileged account every system has. */
export const serverAccount =
  process.getuid?.() === 0
    ? {
        uid: Number(execFileSync('id', ['-u', 'nobody'])),
        gid: Number(execFileSync('id', ['-g', 'nobody'])),
      }
    : undefined;

export function serverCanReach(path) {
  return !serverAccount || spawnSync('test', ['-x', path], { ...serverAccount, cwd: '/' }).status === 0;
}

/**
 * The folder that holds `initdb` and `pg_ctl`: POSTGRES_BIN, or else that of an installed PostgreSQL.
 * With `major` it must be of that version, as existing data needs.
 */
export function openBinaries(major) {
  const folder = findBinaries(major);
  if (serverCanReach(folder)) return { folder, close() {} };

  // A folder under /root is closed to other accounts.
  const copy = mkdtempSync(join(tmpdir(), 'resources-postgres-bin-'));
  cpSync(dirname(folder), copy, { recursive: true, verbatimSymlinks: true });
  execFileSync('chmod', ['-R', 'a+rX', copy]);
  return { folder: join(copy, 'bin'), close: () => rmSync(copy, { recursive: true, force: true }) };
}

function findBinaries(major) {
  const { POSTGRES_BIN, PATH = '' } = process.env;
  const places = POSTGRES_BIN ? [POSTGRES_BIN] : [...PATH.split(delimiter), ...debianFolders()];
  const fits = (found) => (major ? found === major : found >= OLDEST_MAJOR);
  const place = places.find((folder) => fits(majorIn(folder)));
  if (place) return dirname(realpathSync(join(place, programFile('pg_ctl'))));

  const wanted = major ? `${major}, which made the existing data,` : `${OLDEST_MAJOR} or later`;
  const message =
    `PostgreSQL ${wanted} was not found in ${POSTGRES_BIN ?? 'the PATH'}. ` +
    "Install it, for example as Debian's or conda-forge's `postgresql`, or set POSTGRES_BIN to the folder of its pg_ctl.";
  throw Object.assign(new Error(message), { code: 'ENOPOSTGRES' });
}

/** Debian keeps the server's programs out of the PATH. The newest comes first. */
function debianFolders() {
  const home = '/usr/lib/postgresql';
  const majors = existsSync(home) ? readdirSync(home).sort((a, b) => b - a) : [];
  return majors.map((major) => join(home, major, 'bin'));
}

function majorIn(folder) {
  const { stdout } = spawnSync(join(folder, programFile('pg_ctl')), ['--version'], { encoding: 'utf8' });
  return Number(stdout?.match(/\d+/)?.[0]);
}

function programFile(name) {
  return process.platform === 'win32' ? `${name}.exe` : name;
}

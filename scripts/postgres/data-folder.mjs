import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { serverCanReach } from './account.mjs';

/** Reserves whatever `file` stands for, until the function that it returns is called or this process ends. */
export function lock(file) {
  mkdirSync(dirname(file), { recursive: true });
  try {
    writeFileSync(file, String(process.pid), { flag: 'wx' });
    return () => rmSync(file, { force: true });
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
  }
  const owner = Number(readFileSync(file, 'utf8'));
  // In a restarted container, the process that was killed may have had our own id.
  if (owner && owner !== process.pid && isRunning(owner)) {
    const message = `Process ${owner} is already running on this database. Stop it first, or delete ${file} if that process is something else.`;
    throw Object.assign(new Error(message), { code: 'EBUSY' });
  }
  rmSync(file, { force: true });
  return lock(file);
}

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return error.code === 'EPERM';
  }
}

/** The server's account cannot enter a checkout under /root, so there the data moves out and leaves a link. */
export function reachableFolder(path) {
  if (!existsSync(path)) {
    rmSync(path, { force: true }); // A link to data that was deleted.
    mkdirSync(path);
  }
  const folder = realpathSync(path);
  if (serverCanReach(dirname(folder))) return folder;

  const outside = mkdtempSync('/var/lib/resources-shop-');
  chmodSync(outside, 0o755);
  const moved = join(outside, 'postgres');
  // Unlike `rename`, it crosses file systems, and unlike `cp` it keeps owners.
  execFileSync('mv', [folder, moved]);
  rmSync(path, { force: true });
  symlinkSync(moved, path);
  return moved;
}

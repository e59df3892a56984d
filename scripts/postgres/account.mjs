import { execFileSync, spawnSync } from 'node:child_process';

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

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const PROGRAM = fileURLToPath(new URL('pglite-process.mjs', import.meta.url));

/**
 * Serves PGlite, which is PostgreSQL in WebAssembly, on loopback, with its data in `folder`,
 * which starts as a copy of `template` if there is one.
 * It has a process group of its own, so that Ctrl-C reaches the application first, and it ends when we do.
 */
export async function startPglite(folder, { template } = {}) {
  if (template) cpSync(template, folder, { recursive: true });
  const child = fork(PROGRAM, [folder], { detached: true, execArgv: [] });
  const ended = once(child, 'exit');
  const [port] = await Promise.race([once(child, 'message'), ended.then(() => [])]);
  if (!port) throw new Error(`PGlite did not start on ${folder}.`);
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    async stop() {
      if (child.connected) child.disconnect();
      await ended;
    },
  };
}

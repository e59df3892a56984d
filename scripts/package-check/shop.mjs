import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { copyCheckout, inScratchFolder } from '../matrix/run.mjs';
import { freePort } from '../postgres/server.mjs';
import { Terminal } from './terminal.mjs';

/** The README's first command, in a copy of the checkout so that the shop's own data is left alone. */
export function tryNpmStart() {
  return inScratchFolder(async (folder) => {
    copyCheckout(folder);
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
    const terminal = new Terminal(folder, {
      PORT: await freePort(),
      DATABASE_URL: '',
      no_proxy: '127.0.0.1',
    });
    try {
      await terminal.serve('npm start');
      await terminal.run('curl --fail 127.0.0.1:$PORT/docs; curl --fail 127.0.0.1:$PORT/products');
    } finally {
      await terminal.stop();
    }
  });
}

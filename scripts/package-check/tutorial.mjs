// The tutorial, and the how-to pages that go on from it, followed as they are printed.
import { copyFileSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { readPage } from '../docs-check/read-page.mjs';
import { freePort } from '../postgres/server.mjs';
import { followPage } from './follow-page.mjs';
import { Terminal } from './terminal.mjs';

/** Gives the folder of the project that the tutorial made. */
export async function followTutorial({ folder, serverUrl }, tarball) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  copyFileSync(tarball, join(folder, basename(tarball)));

  const port = await freePort();
  const addresses = [
    ['127.0.0.1:3000', `127.0.0.1:${port}`],
    ['postgres:postgres@', `postgres:${new URL(serverUrl).password}@`],
    ['127.0.0.1:5432', new URL(serverUrl).host],
  ];
  const terminal = new Terminal(folder, {
    PORT: port,
    no_proxy: '127.0.0.1',
    PSQLRC: '/dev/null',
    npm_config_yes: 'true',
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
  });
  const follow = (page) => followPage(page, terminal, addresses).finally(() => terminal.stop());
  const psql = (statement) => `psql ${serverUrl} -c '${statement}'`;

  await follow(readPage('docs/tutorial.md'));

  // Each page starts from the files, rows and variables that the tutorial ends with.
  const { variables } = terminal;
  await terminal.run(
    `tar -cf ../finished.tar src test; ${psql('CREATE DATABASE finished TEMPLATE tracker')}`,
  );
  for (const page of sequels()) {
    await follow(page);
    terminal.variables = variables;
    await terminal.run(`rm -r src test; tar -xf ../finished.tar
      ${psql('DROP DATABASE tracker WITH (FORCE)')}; ${psql('CREATE DATABASE tracker TEMPLATE finished')}`);
  }
  return terminal.folder;
}

function sequels() {
  return readdirSync('docs/how-to')
    .map((name) => readPage(`docs/how-to/${name}`))
    .filter(({ blocks }) => blocks.some(({ language }) => language === 'sh' || language === 'console'));
}
